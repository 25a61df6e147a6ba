# E-Cell 3's own classes, and each way to write a value.
Stepper ODE45Stepper( ode ) "continuous" { Tolerance 1e-7; MaxStepInterval .5; }
Stepper DiscreteEventStepper( ssa ) {}
Stepper ESSYNSStepper( power ) {}
Stepper FluxDistributionStepper( share ) {}

System System( / ) {
    StepperID ode;
    Variable Variable( SIZE ) { Value 1e-21; }
    Variable Variable( A ) { Value 100; Name """the
substrate"""; }
    Variable Variable( B ) { NumberConc 1E+22; Name 'a "product"'; }
    Variable Variable( E ) { MolarConc 0.01; Fixed 1; Name %"me@@here%0A"; }
    Process MichaelisUniUniFluxProcess( turn ) {
        KmS 0.1; KmP 1; KcF 2; KcR 0;
        VariableReferenceList [ S0 :.:A -1 ] [ P0 Variable:/:B 1 ] [ C0 :/:E 0 1 ];
    }
    Process GillespieProcess( pair ) { StepperID ssa; k 1; VariableReferenceList [ _ :.:B -2 ] [ _ :in:X 1 ]; }
    Process ExpressionEventProcess( refill ) {
        Trigger "lt(S.Value, 50)"; Delay 1; EventAssignmentList [ S 100 ];
        VariableReferenceList [ S :.:A 1 ];
    }
}

System System( /in ) {
    Variable Variable( X ) { Value 5; }
    Variable Variable( Y ) { Value 5; }
    Variable Variable( Z ) { Value 5; }
    Process DecayFluxProcess( decay ) { T 3; VariableReferenceList [ S0 :.:X -1 ] [ P0 :.:Z 1 ]; }
    Process SSystemProcess( law ) {
        StepperID power; SSystemMatrix [ 1e-3 0.5 1e-3 1 ]; VariableReferenceList [ P0 :.:Y 1 ];
    }
    Process QuasiDynamicFluxProcess( drain ) { StepperID share; Irreversible 1; VariableReferenceList [ S0 :.:Z -1 ]; }
}
