#include "cards.h"

typedef enum { MARKER, ON_CARD, DOWNLOAD, UPLOAD } Work;

/* A command, which is also the event that the program gets. PoCL runs it at once, and only its end is held back. */
typedef struct Command {
  cl_icd_dispatch *dispatch;
  cl_event real;
  Work work;
  /* What it moves. A kernel counts this as it runs, in a meter for each work-item of a group. */
  cl_ulong bytes;
  cl_uint *meters;
  size_t meterCount;
  int isPinned;
  cl_uint waitCount;
  struct Command **waitList;
  /* PoCL's events for `waitList`. */
  cl_event *realWaitList;
  double queued, start, end;
  int isDone, references;
  cl_int status;
  struct Command *next;
} Command;

Command *newCommand(Work work, size_t bytes, cl_uint waitCount, const cl_event *waitList);

/* Takes over a command that PoCL has been given, with the status of that call. */
cl_int submit(cl_command_queue queue, Command *command, cl_int status, cl_bool blocking, cl_event *eventOut);

/* Replaces the entries that deal with queues and events. */
void holdQueues(cl_icd_dispatch *table);
