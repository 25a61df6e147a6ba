<?xml version="1.0" encoding="UTF-8"?>
<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2">
<model id="features" conversionFactor="one">
<notes><p xmlns="http://www.w3.org/1999/xhtml">Every kind of element &amp; of number.</p></notes>
<listOfFunctionDefinitions>
<functionDefinition id="f"><math xmlns="http://www.w3.org/1998/Math/MathML"><lambda><bvar><ci>u</ci></bvar><bvar><ci>v</ci></bvar><apply><divide/><ci>u</ci><apply><plus/><ci>u</ci><ci>v</ci></apply></apply></lambda></math></functionDefinition>
</listOfFunctionDefinitions>
<listOfCompartments>
<compartment id="c" size="2" spatialDimensions="3" constant="false"/>
</listOfCompartments>
<listOfSpecies>
<species id="A" compartment="c" initialConcentration="10" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
<species id="B" compartment="c" initialAmount="0" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false" conversionFactor="one"/>
<species id="E" compartment="c" hasOnlySubstanceUnits="false" boundaryCondition="true" constant="false"/>
</listOfSpecies>
<listOfParameters>
<parameter id="one" value="1" constant="true"/>
<parameter id="x" constant="false"/>
<parameter id="y" value="1" constant="false"/>
</listOfParameters>
<listOfInitialAssignments>
<initialAssignment symbol="E"><math xmlns="http://www.w3.org/1998/Math/MathML"><apply><root/><degree><cn type="integer">3</cn></degree><ci>A</ci></apply></math></initialAssignment>
</listOfInitialAssignments>
<listOfRules>
<assignmentRule variable="x"><math xmlns="http://www.w3.org/1998/Math/MathML"><piecewise><piece><apply><log/><logbase><cn>2</cn></logbase><pi/></apply><apply><and/><true/><apply><lt/><cn>0</cn><ci>B</ci><ci>A</ci></apply></apply></piece><otherwise><cn type="rational">1<sep/>3</cn></otherwise></piecewise></math></assignmentRule>
<rateRule variable="c"><math xmlns="http://www.w3.org/1998/Math/MathML"><cn type="e-notation">1<sep/>-2</cn></math></rateRule>
<algebraicRule><math xmlns="http://www.w3.org/1998/Math/MathML"><apply><minus/><ci>y</ci><ci>A</ci></apply></math></algebraicRule>
</listOfRules>
<listOfConstraints>
<constraint><math xmlns="http://www.w3.org/1998/Math/MathML"><apply><geq/><ci>R</ci><cn>0</cn></apply></math></constraint>
</listOfConstraints>
<listOfReactions>
<reaction id="R" reversible="false">
<listOfReactants><speciesReference id="n" species="A" stoichiometry="2" constant="true"/></listOfReactants>
<listOfProducts><speciesReference species="B" stoichiometry="1" constant="true"/></listOfProducts>
<listOfModifiers><modifierSpeciesReference species="E"/></listOfModifiers>
<kineticLaw><math xmlns="http://www.w3.org/1998/Math/MathML"><apply><times/><ci>k</ci><ci>E</ci><ci>x</ci><apply><ci>f</ci><ci>A</ci><ci>n</ci></apply></apply></math>
<listOfLocalParameters><localParameter id="k" value="0.5"/></listOfLocalParameters></kineticLaw>
</reaction>
</listOfReactions>
<listOfEvents>
<event id="refill" useValuesFromTriggerTime="true">
<trigger initialValue="false" persistent="true"><math xmlns="http://www.w3.org/1998/Math/MathML"><apply><geq/><csymbol encoding="text" definitionURL="http://www.sbml.org/sbml/symbols/time">t</csymbol><cn>0</cn></apply></math></trigger>
<priority><math xmlns="http://www.w3.org/1998/Math/MathML"><ci>one</ci></math></priority>
<delay><math xmlns="http://www.w3.org/1998/Math/MathML"><cn>50</cn></math></delay>
<listOfEventAssignments><eventAssignment variable="A"><math xmlns="http://www.w3.org/1998/Math/MathML"><ci>y</ci></math></eventAssignment></listOfEventAssignments>
</event>
</listOfEvents>
</model>
</sbml>
