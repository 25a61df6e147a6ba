"""The ways in which editors and systems save a text, and small files of every format."""

import codecs
import gzip

SAVERS = {
    "plain": str.encode,
    "utf-8 mark": lambda text: text.encode("utf-8-sig"),
    "utf-16 le": lambda text: codecs.BOM_UTF16_LE + text.encode("utf-16-le"),
    "utf-16 be": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-le"),
    "utf-32": lambda text: text.encode("utf-32"),
    "latin-1 declared": lambda text: text.replace("UTF-8", "ISO-8859-1").encode("latin-1"),
    "latin-1 undeclared": lambda text: text.encode("latin-1"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "ctrl-z": lambda text: text.encode() + b"\x1a",
    "blank lines first": lambda text: ("\n \n" + text).encode(),
    "gzip": lambda text: gzip.compress(text.encode()),
    "gzip in two members": lambda text: b"".join(
        gzip.compress(part.encode()) for part in (text[:50], text[50:])
    ),
    "gzipped utf-16": lambda text: gzip.compress(text.encode("utf-16")),
}

NAME = "Caf\u00e9 \u00b5"
DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>\n'
MATHS = '<math xmlns="http://www.w3.org/1998/Math/MathML">{}</math>'
CORE = 'xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2"'
COMP = 'xmlns:comp="http://www.sbml.org/sbml/level3/version1/comp/version1" comp:required="true"'

# Each model has k = 0.5.
SBML = f"""{DECLARATION}<sbml {CORE}>
<model id="part"><listOfParameters>
<parameter id="k" name="{NAME}" value="0.5" constant="true"/>
</listOfParameters></model>
</sbml>
"""
COMPOSED = f"""{DECLARATION}<sbml {CORE} {COMP}><model id="whole">
<comp:listOfSubmodels><comp:submodel comp:id="a" comp:modelRef="e"/></comp:listOfSubmodels></model>
<comp:listOfExternalModelDefinitions>
<comp:externalModelDefinition comp:id="e" comp:source="{{}}" comp:modelRef="part"/>
</comp:listOfExternalModelDefinitions></sbml>
"""
EML = f"""{DECLARATION}<eml>
<system class="System" id="/">
<variable class="Variable" id="k"><property name="Name"><value>{NAME}</value></property>
<property name="Value"><value>0.5</value></property></variable></system></eml>
"""
EM = f'System System(/) {{\n  Variable Variable(k) {{ Name "{NAME}"; Value 0.5; }}\n}}\n'
NET = (
    f"# {NAME}\nbegin parameters\n 1 k 0.5\nend parameters\nbegin species\n 1 A() 1\nend species\n"
    "begin reactions\n 1 1 0 k\nend reactions\n"
)
PETAB = {
    "problem.yaml": f"# {NAME}\nformat_version: 1\nparameter_file: p.tsv\nproblems:\n"
    "- {sbml_files: [m.xml], condition_files: [c.tsv], observable_files: [o.tsv],\n"
    "   measurement_files: [y.tsv]}\n",
    "m.xml": SBML,
    "p.tsv": "parameterId\tparameterScale\tlowerBound\tupperBound\tnominalValue\testimate\n"
    "s\tlin\t0.1\t9\t1\t1\n",
    "c.tsv": f"conditionId\tconditionName\nc\t{NAME}\n",
    "o.tsv": "observableId\tobservableFormula\tnoiseFormula\ny\tk\ts\n",
    "y.tsv": "observableId\tsimulationConditionId\ttime\tmeasurement\ny\tc\t1\t0.25\n",
}


def sedml(source="m.xml", *, steps=1, tasks="", task="t0", maths="<ci>v</ci>", label=NAME):
    """Return an experiment whose report `r` has the k of `task`. The task t0 is a time course."""
    target = "/sbml:sbml/sbml:model/sbml:listOfParameters/sbml:parameter[@id='k']"
    return f"""{DECLARATION}<sedML xmlns="http://sed-ml.org/sed-ml/level1/version4" level="1"
    version="4">
<listOfModels><model id="m" language="urn:sedml:language:sbml" source="{source}"/></listOfModels>
<listOfSimulations><uniformTimeCourse id="s" initialTime="0" outputStartTime="0" outputEndTime="1"
    numberOfSteps="{steps}"><algorithm kisaoID="KISAO:0000019"/></uniformTimeCourse>
</listOfSimulations>
<listOfTasks><task id="t0" modelReference="m" simulationReference="s"/>{tasks}</listOfTasks>
<listOfDataGenerators><dataGenerator id="g"><listOfVariables>
<variable id="v" taskReference="{task}" target="{target}"/></listOfVariables>
{MATHS.format(maths)}</dataGenerator></listOfDataGenerators>
<listOfOutputs><report id="r"><listOfDataSets><dataSet id="d" label="{label}" dataReference="g"/>
</listOfDataSets></report></listOfOutputs>
</sedML>
"""
