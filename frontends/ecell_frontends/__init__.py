"""The command-line front ends of E-Cell. Only the commands are public."""
