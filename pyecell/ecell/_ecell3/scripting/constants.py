"""The codes and indices of IDs in tuple form."""

ENTITY, VARIABLE, PROCESS, SYSTEM = 1, 2, 3, 4
TYPE, SYSTEMPATH, ID, PROPERTY = 0, 1, 2, 3
SETABLE, GETABLE, LOADABLE, SAVABLE = 0, 1, 2, 3

ENTITYTYPE_STRING_LIST = ("NONE", "Entity", "Variable", "Process", "System")
ENTITYTYPE_DICT = {"Entity": ENTITY, "Variable": VARIABLE, "Process": PROCESS, "System": SYSTEM}
