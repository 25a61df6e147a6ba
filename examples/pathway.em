# A chain of conversions, M0 -> M1 -> M2 -> M3, written by a loop.
@{
LITRES = 1e-15
RATES = [0.5, 0.2, 0.1]  # per second
}@

Stepper ODEStepper( ode ) { Tolerance 1e-8; }

System System( / ) {
    StepperID ode;
    Variable Variable( SIZE ) { Value @LITRES; }
    Variable Variable( M0 ) { MolarConc 1e-6; }
@[for i, k in enumerate(RATES)]
    Variable Variable( M@(i + 1) ) { Value 0; }
    Process MassActionFluxProcess( step@(i + 1) ) {
        k @k;
        VariableReferenceList [ S :.:M@i -1 ] [ P :.:M@(i + 1) 1 ];
    }
@[end for]
}
