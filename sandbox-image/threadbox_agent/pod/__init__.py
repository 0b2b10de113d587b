"""The commands that the service runs in a pod, besides the supervisor."""

SUPERVISOR_SOCKET = "\0threadbox-attach"
PR_SET_DUMPABLE = 4
