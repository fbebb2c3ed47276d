/* Each queue has a thread that takes its commands in order, and ends each when the emulated hardware would. */
#include "queues.h"
#include "machine.h"
#include <math.h>
#include <pthread.h>
#include <stdlib.h>

typedef struct Queue {
  cl_command_queue handle;
  int card, references;
  /* Its commands that are not done. */
  Command *first, *last;
  pthread_cond_t hasWork;
  struct Queue *next;
} Queue;

static cl_icd_dispatch inner, *outer;
static Queue *queues;
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t someEnded = PTHREAD_COND_INITIALIZER;

static Queue *queueOf(cl_command_queue handle) {
  Queue *queue = queues;
  while (queue->handle != handle) queue = queue->next;
  return queue;
}

static cl_int retainEvent(cl_event event) {
  __atomic_add_fetch(&((Command *)event)->references, 1, __ATOMIC_RELAXED);
  return CL_SUCCESS;
}

static cl_int releaseEvent(cl_event event) {
  Command *command = (Command *)event;
  if (__atomic_sub_fetch(&command->references, 1, __ATOMIC_ACQ_REL) > 0) return CL_SUCCESS;
  if (command->real) inner.clReleaseEvent(command->real);
  free(command->meters);
  free(command);
  return CL_SUCCESS;
}

static cl_int waitForEvents(cl_uint count, const cl_event *events) {
  cl_int status = CL_SUCCESS;
  pthread_mutex_lock(&lock);
  for (Command **command = (Command **)events; count-- > 0; command++) {
    while (!(*command)->isDone) pthread_cond_wait(&someEnded, &lock);
    if ((*command)->status != CL_SUCCESS) status = CL_EXEC_STATUS_ERROR_FOR_EVENTS_IN_WAIT_LIST;
  }
  pthread_mutex_unlock(&lock);
  return status;
}

Command *newCommand(Work work, size_t bytes, cl_uint waitCount, const cl_event *waitList) {
  Command *command = calloc(1, sizeof *command + 2 * waitCount * sizeof(cl_event));
  *command = (Command){outer, .work = work, .bytes = bytes, .waitCount = waitCount, .references = 1};
  command->waitList = (Command **)(command + 1);
  command->realWaitList = waitCount ? (cl_event *)(command->waitList + waitCount) : NULL;
  for (cl_uint index = 0; index < waitCount; index++) {
    command->waitList[index] = (Command *)waitList[index];
    command->realWaitList[index] = command->waitList[index]->real;
  }
  return command;
}

cl_int submit(cl_command_queue handle, Command *command, cl_int status, cl_bool blocking, cl_event *eventOut) {
  cl_event event = (cl_event)command;
  if (status != CL_SUCCESS) {
    releaseEvent(event);
    return status;
  }
  for (cl_uint index = 0; index < command->waitCount; index++) retainEvent((cl_event)command->waitList[index]);
  // One reference is the queue's, and one this function's or the caller's.
  retainEvent(event);
  pthread_mutex_lock(&lock);
  command->queued = now();
  command->start = command->work == ON_CARD ? afterLaunch() : command->queued;
  Queue *queue = queueOf(handle);
  *(queue->first ? &queue->last->next : &queue->first) = command;
  queue->last = command;
  pthread_cond_signal(&queue->hasWork);
  pthread_mutex_unlock(&lock);
  if (blocking) status = waitForEvents(1, &event);
  if (eventOut) *eventOut = event;
  else releaseEvent(event);
  return status;
}

/* Times follow from earlier emulated times and not from the clock, so a thread that wakes late delays nothing else. */
static void emulate(int card, Command *command, double previousEnd) {
  waitForEvents(command->waitCount, (cl_event *)command->waitList);
  command->start = fmax(command->start, previousEnd);
  for (cl_uint index = 0; index < command->waitCount; index++) {
    command->start = fmax(command->start, command->waitList[index]->end);
    releaseEvent((cl_event)command->waitList[index]);
  }
  command->end = command->start;
  if (command->work == DOWNLOAD || command->work == UPLOAD)
    command->end = transfer(card, command->work == UPLOAD ? TO_CARD : TO_HOST, command->bytes, command->isPinned, &command->start);
  command->status = inner.clWaitForEvents(1, &command->real);
  double realEnd = now();
  for (size_t index = 0; index < command->meterCount; index++) command->bytes += command->meters[index];
  if (command->work == ON_CARD) command->end = occupyCard(card, command->bytes, &command->start);
  if (command->work != MARKER) tally(command->start, command->end, realEnd);
  sleepUntil(command->end);
}

static void *serve(void *argument) {
  Queue *queue = argument;
  double previousEnd = 0;
  pthread_mutex_lock(&lock);
  while (queue->first || queue->references > 0) {
    Command *command = queue->first;
    if (!command) {
      pthread_cond_wait(&queue->hasWork, &lock);
      continue;
    }
    pthread_mutex_unlock(&lock);
    emulate(queue->card, command, previousEnd);
    previousEnd = command->end;
    pthread_mutex_lock(&lock);
    command->isDone = 1;
    queue->first = command->next;
    pthread_cond_broadcast(&someEnded);
    releaseEvent((cl_event)command);
  }
  pthread_mutex_unlock(&lock);
  return NULL;
}

/* Every queue is in order. */
static cl_command_queue createCommandQueue(cl_context context, cl_device_id device, cl_command_queue_properties flags, cl_int *status) {
  cl_command_queue handle = inner.clCreateCommandQueue(context, device, 0, status);
  if (!handle) return NULL;
  Queue *queue = malloc(sizeof *queue);
  pthread_mutex_lock(&lock);
  *queue = (Queue){handle, cardOf(context) - cards, 1, .hasWork = PTHREAD_COND_INITIALIZER, .next = queues};
  queues = queue;
  pthread_mutex_unlock(&lock);
  pthread_t thread;
  pthread_create(&thread, NULL, serve, queue);
  pthread_detach(thread);
  return handle;
}

static void countReference(cl_command_queue handle, int change) {
  pthread_mutex_lock(&lock);
  queueOf(handle)->references += change;
  pthread_cond_signal(&queueOf(handle)->hasWork);
  pthread_mutex_unlock(&lock);
}

static cl_int retainCommandQueue(cl_command_queue handle) {
  countReference(handle, 1);
  return inner.clRetainCommandQueue(handle);
}

static cl_int releaseCommandQueue(cl_command_queue handle) {
  countReference(handle, -1);
  return inner.clReleaseCommandQueue(handle);
}

static cl_int finish(cl_command_queue handle) {
  pthread_mutex_lock(&lock);
  while (queueOf(handle)->first) pthread_cond_wait(&someEnded, &lock);
  pthread_mutex_unlock(&lock);
  return CL_SUCCESS;
}

static cl_int getEventInfo(cl_event event, cl_event_info name, size_t room, void *into, size_t *sizeOut) {
  Command *command = (Command *)event;
  if (name != CL_EVENT_COMMAND_EXECUTION_STATUS) return inner.clGetEventInfo(command->real, name, room, into, sizeOut);
  pthread_mutex_lock(&lock);
  cl_int status = command->isDone ? command->status : CL_RUNNING;
  pthread_mutex_unlock(&lock);
  return answer(&status, sizeof status, room, into, sizeOut);
}

static cl_int getEventProfilingInfo(cl_event event, cl_profiling_info name, size_t room, void *into, size_t *sizeOut) {
  Command *command = (Command *)event;
  if (!command->isDone) return CL_PROFILING_INFO_NOT_AVAILABLE;
  double time = name == CL_PROFILING_COMMAND_END ? command->end : name == CL_PROFILING_COMMAND_START ? command->start : command->queued;
  return answer(&(cl_ulong){time * 1e9}, sizeof(cl_ulong), room, into, sizeOut);
}

static cl_int refuseCallback(cl_event event, cl_int type, void (*notify)(cl_event, cl_int, void *), void *data) {
  return CL_INVALID_OPERATION;
}

static cl_event refuseUserEvent(cl_context context, cl_int *status) {
  if (status) *status = CL_INVALID_OPERATION;
  return NULL;
}

void holdQueues(cl_icd_dispatch *table) {
  inner = *table;
  outer = table;
  table->clCreateCommandQueue = createCommandQueue;
  table->clRetainCommandQueue = retainCommandQueue;
  table->clReleaseCommandQueue = releaseCommandQueue;
  table->clFinish = finish;
  table->clWaitForEvents = waitForEvents;
  table->clRetainEvent = retainEvent;
  table->clReleaseEvent = releaseEvent;
  table->clGetEventInfo = getEventInfo;
  table->clGetEventProfilingInfo = getEventProfilingInfo;
  table->clSetEventCallback = refuseCallback;
  table->clCreateUserEvent = refuseUserEvent;
}
