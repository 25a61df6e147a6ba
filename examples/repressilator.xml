<?xml version="1.0" encoding="UTF-8"?>
<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core"
      xmlns:sbml="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2">
  <model id="repressilator" name="Repressilator" substanceUnits="item" extentUnits="item"
         timeUnits="minute" volumeUnits="litre">
    <notes>
      <body xmlns="http://www.w3.org/1999/xhtml">
        <p>Three genes in a ring, each repressing the next: LacI represses tetR, TetR represses cI,
          and CI represses lacI. The equations and constants are those of Elowitz and Leibler (2000),
          Nature 403:335, in molecules and minutes, so the model also runs stochastically.</p>
      </body>
    </notes>
    <listOfUnitDefinitions>
      <unitDefinition id="minute">
        <listOfUnits>
          <unit kind="second" exponent="1" scale="0" multiplier="60"/>
        </listOfUnits>
      </unitDefinition>
      <unitDefinition id="per_minute">
        <listOfUnits>
          <unit kind="second" exponent="-1" scale="0" multiplier="60"/>
        </listOfUnits>
      </unitDefinition>
      <unitDefinition id="item_per_minute">
        <listOfUnits>
          <unit kind="item" exponent="1" scale="0" multiplier="1"/>
          <unit kind="second" exponent="-1" scale="0" multiplier="60"/>
        </listOfUnits>
      </unitDefinition>
    </listOfUnitDefinitions>
    <listOfCompartments>
      <compartment id="cell" spatialDimensions="3" size="1e-15" constant="true"/>
    </listOfCompartments>
    <listOfSpecies>
      <species id="LacI" compartment="cell" initialAmount="0"
               hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
      <species id="TetR" compartment="cell" initialAmount="0"
               hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
      <species id="CI" compartment="cell" initialAmount="0"
               hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
      <species id="lacI_mRNA" compartment="cell" initialAmount="20"
               hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
      <species id="tetR_mRNA" compartment="cell" initialAmount="0"
               hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
      <species id="cI_mRNA" compartment="cell" initialAmount="0"
               hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
    </listOfSpecies>
    <listOfParameters>
      <parameter id="induced" value="30" units="item_per_minute" constant="true"
                 name="Transcription from a free promoter"/>
      <parameter id="leak" value="0.03" units="item_per_minute" constant="true"
                 name="Transcription from a fully repressed promoter"/>
      <parameter id="K" value="40" units="item" constant="true"
                 name="Repressors that half repress a promoter"/>
      <parameter id="n" value="2" units="dimensionless" constant="true"
                 name="Hill coefficient"/>
      <parameter id="burst" value="20" units="dimensionless" constant="true"
                 name="Proteins per transcript"/>
      <parameter id="mRNA_half_life" value="2" units="minute" constant="true"/>
      <parameter id="protein_half_life" value="10" units="minute" constant="true"/>
      <parameter id="k_mRNA" units="per_minute" constant="true"
                 name="Decay constant of mRNA"/>
      <parameter id="k_protein" units="per_minute" constant="true"
                 name="Decay constant of protein"/>
    </listOfParameters>
    <listOfInitialAssignments>
      <initialAssignment symbol="k_mRNA">
        <math xmlns="http://www.w3.org/1998/Math/MathML">
          <apply><divide/>
            <apply><ln/><cn sbml:units="dimensionless">2</cn></apply>
            <ci>mRNA_half_life</ci>
          </apply>
        </math>
      </initialAssignment>
      <initialAssignment symbol="k_protein">
        <math xmlns="http://www.w3.org/1998/Math/MathML">
          <apply><divide/>
            <apply><ln/><cn sbml:units="dimensionless">2</cn></apply>
            <ci>protein_half_life</ci>
          </apply>
        </math>
      </initialAssignment>
    </listOfInitialAssignments>
    <listOfReactions>
      <reaction id="lacI_transcription" reversible="false">
        <listOfProducts>
          <speciesReference species="lacI_mRNA" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <listOfModifiers>
          <modifierSpeciesReference species="CI"/>
        </listOfModifiers>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply><plus/>
              <ci>leak</ci>
              <apply><divide/>
                <apply><minus/><ci>induced</ci><ci>leak</ci></apply>
                <apply><plus/>
                  <cn sbml:units="dimensionless">1</cn>
                  <apply><power/><apply><divide/><ci>CI</ci><ci>K</ci></apply><ci>n</ci></apply>
                </apply>
              </apply>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="lacI_mRNA_decay" reversible="false">
        <listOfReactants>
          <speciesReference species="lacI_mRNA" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply><times/><ci>k_mRNA</ci><ci>lacI_mRNA</ci></apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="LacI_translation" reversible="false">
        <listOfProducts>
          <speciesReference species="LacI" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <listOfModifiers>
          <modifierSpeciesReference species="lacI_mRNA"/>
        </listOfModifiers>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply><times/><ci>burst</ci><ci>k_mRNA</ci><ci>lacI_mRNA</ci></apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="LacI_decay" reversible="false">
        <listOfReactants>
          <speciesReference species="LacI" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply><times/><ci>k_protein</ci><ci>LacI</ci></apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="tetR_transcription" reversible="false">
        <listOfProducts>
          <speciesReference species="tetR_mRNA" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <listOfModifiers>
          <modifierSpeciesReference species="LacI"/>
        </listOfModifiers>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply><plus/>
              <ci>leak</ci>
              <apply><divide/>
                <apply><minus/><ci>induced</ci><ci>leak</ci></apply>
                <apply><plus/>
                  <cn sbml:units="dimensionless">1</cn>
                  <apply><power/><apply><divide/><ci>LacI</ci><ci>K</ci></apply><ci>n</ci></apply>
                </apply>
              </apply>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="tetR_mRNA_decay" reversible="false">
        <listOfReactants>
          <speciesReference species="tetR_mRNA" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply><times/><ci>k_mRNA</ci><ci>tetR_mRNA</ci></apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="TetR_translation" reversible="false">
        <listOfProducts>
          <speciesReference species="TetR" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <listOfModifiers>
          <modifierSpeciesReference species="tetR_mRNA"/>
        </listOfModifiers>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply><times/><ci>burst</ci><ci>k_mRNA</ci><ci>tetR_mRNA</ci></apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="TetR_decay" reversible="false">
        <listOfReactants>
          <speciesReference species="TetR" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply><times/><ci>k_protein</ci><ci>TetR</ci></apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="cI_transcription" reversible="false">
        <listOfProducts>
          <speciesReference species="cI_mRNA" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <listOfModifiers>
          <modifierSpeciesReference species="TetR"/>
        </listOfModifiers>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply><plus/>
              <ci>leak</ci>
              <apply><divide/>
                <apply><minus/><ci>induced</ci><ci>leak</ci></apply>
                <apply><plus/>
                  <cn sbml:units="dimensionless">1</cn>
                  <apply><power/><apply><divide/><ci>TetR</ci><ci>K</ci></apply><ci>n</ci></apply>
                </apply>
              </apply>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="cI_mRNA_decay" reversible="false">
        <listOfReactants>
          <speciesReference species="cI_mRNA" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply><times/><ci>k_mRNA</ci><ci>cI_mRNA</ci></apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="CI_translation" reversible="false">
        <listOfProducts>
          <speciesReference species="CI" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <listOfModifiers>
          <modifierSpeciesReference species="cI_mRNA"/>
        </listOfModifiers>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply><times/><ci>burst</ci><ci>k_mRNA</ci><ci>cI_mRNA</ci></apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="CI_decay" reversible="false">
        <listOfReactants>
          <speciesReference species="CI" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply><times/><ci>k_protein</ci><ci>CI</ci></apply>
          </math>
        </kineticLaw>
      </reaction>
    </listOfReactions>
  </model>
</sbml>
