<?xml version="1.0" encoding="UTF-8"?>
<!-- What only Level 2 has, and its defaults. -->
<sbml xmlns="http://www.sbml.org/sbml/level2/version4" level="2" version="4">
<model metaid="m" name="level 2">
<annotation><a xmlns="urn:example"><![CDATA[<b>]]></a></annotation>
<listOfUnitDefinitions><unitDefinition id="u"><listOfUnits><unit kind="second" exponent="-1"/></listOfUnits></unitDefinition></listOfUnitDefinitions>
<listOfCompartments><compartment id="o" size="1"/><compartment id="c" size="0.5" outside="o"/></listOfCompartments>
<listOfSpecies><species id="A" compartment="c" initialAmount="40"/><species id="B" compartment="o" initialAmount="2"/><species id="C" compartment="o" initialAmount="2"/></listOfSpecies>
<listOfReactions>
<reaction id="R">
<listOfReactants><speciesReference species="A"/></listOfReactants>
<listOfProducts><speciesReference species="B"><stoichiometryMath><math xmlns="http://www.w3.org/1998/Math/MathML"><cn>2</cn></math></stoichiometryMath></speciesReference></listOfProducts>
<kineticLaw><math xmlns="http://www.w3.org/1998/Math/MathML"><apply><times/><ci>k</ci><ci>A</ci></apply></math><listOfParameters><parameter id="k" value="1" units="u"/></listOfParameters></kineticLaw>
</reaction>
<reaction id="F" fast="true">
<listOfReactants><speciesReference species="B"/></listOfReactants>
<listOfProducts><speciesReference species="C"/></listOfProducts>
<kineticLaw><math xmlns="http://www.w3.org/1998/Math/MathML"><apply><minus/><ci>B</ci><ci>C</ci></apply></math></kineticLaw>
</reaction>
</listOfReactions>
</model>
</sbml>
