<?xml version="1.0" encoding="UTF-8"?>
<!-- Two-stage gene expression: short-lived mRNA is translated into a long-lived protein. -->
<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2">
  <model id="gene" substanceUnits="item" extentUnits="item">
    <listOfCompartments>
      <compartment id="cell" size="1" constant="true"/>
    </listOfCompartments>
    <listOfSpecies>
      <species id="protein" compartment="cell" initialAmount="100" hasOnlySubstanceUnits="true"
               boundaryCondition="false" constant="false"/>
      <species id="mRNA" compartment="cell" initialAmount="30" hasOnlySubstanceUnits="true"
               boundaryCondition="false" constant="false"/>
    </listOfSpecies>
    <listOfParameters>
      <parameter id="k_m" value="1000" constant="true"/>
      <parameter id="d_m" value="20" constant="true"/>
      <parameter id="k_p" value="2" constant="true"/>
      <parameter id="d_p" value="0.2" constant="true"/>
    </listOfParameters>
    <listOfReactions>
      <reaction id="transcription" reversible="false">
        <listOfProducts>
          <speciesReference species="mRNA" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <ci>k_m</ci>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="mRNA_decay" reversible="false">
        <listOfReactants>
          <speciesReference species="mRNA" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply><times/><ci>d_m</ci><ci>mRNA</ci></apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="translation" reversible="false">
        <listOfProducts>
          <speciesReference species="protein" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <listOfModifiers>
          <modifierSpeciesReference species="mRNA"/>
        </listOfModifiers>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply><times/><ci>k_p</ci><ci>mRNA</ci></apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="protein_decay" reversible="false">
        <listOfReactants>
          <speciesReference species="protein" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply><times/><ci>d_p</ci><ci>protein</ci></apply>
          </math>
        </kineticLaw>
      </reaction>
    </listOfReactions>
  </model>
</sbml>
