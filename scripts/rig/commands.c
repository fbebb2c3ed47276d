/* Passes each command to PoCL, and says what it would cost the emulated hardware. */
#include "machine.h"
#include "queues.h"
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* A copy engine spends as long on a shorter row as on one of this many bytes. */
#define MIN_ROW_BYTES 256
/* PoCL's largest workgroup. */
#define MAX_GROUP_SIZE 4096

#define ORDERING cl_uint waitCount, const cl_event *waitList, cl_event *eventOut
#define REAL_ORDERING(command) (command)->waitCount, (command)->realWaitList, &(command)->real

static cl_icd_dispatch inner;

/* The host's memory that is pinned: that of buffers made in it or over it. */
typedef struct Pinned {
  const char *start;
  size_t bytes;
  struct Pinned *next;
} Pinned;

static Pinned *pinned;
static pthread_mutex_t pinnedLock = PTHREAD_MUTEX_INITIALIZER;

static void unpin(cl_mem buffer, void *data) {
  pthread_mutex_lock(&pinnedLock);
  Pinned **link = &pinned;
  while (*link != data) link = &(*link)->next;
  *link = (*link)->next;
  pthread_mutex_unlock(&pinnedLock);
  free(data);
}

static int isPinned(const char *address) {
  pthread_mutex_lock(&pinnedLock);
  Pinned *range = pinned;
  while (range && !(range->start <= address && address < range->start + range->bytes)) range = range->next;
  pthread_mutex_unlock(&pinnedLock);
  return range != NULL;
}

static void pin(cl_mem buffer, const char *start, size_t bytes) {
  Pinned *range = malloc(sizeof *range);
  pthread_mutex_lock(&pinnedLock);
  *range = (Pinned){start, bytes, pinned};
  pinned = range;
  pthread_mutex_unlock(&pinnedLock);
  inner.clSetMemObjectDestructorCallback(buffer, unpin, range);
}

static int isOnHost(cl_mem buffer) {
  cl_mem_flags flags = 0;
  inner.clGetMemObjectInfo(buffer, CL_MEM_FLAGS, sizeof flags, &flags, NULL);
  return (flags & (CL_MEM_USE_HOST_PTR | CL_MEM_ALLOC_HOST_PTR)) != 0;
}

static size_t sizeOf(cl_mem buffer) {
  size_t bytes = 0;
  inner.clGetMemObjectInfo(buffer, CL_MEM_SIZE, sizeof bytes, &bytes, NULL);
  return bytes;
}

static cl_mem createBuffer(cl_context context, cl_mem_flags flags, size_t bytes, void *host, cl_int *status) {
  cl_mem buffer = inner.clCreateBuffer(context, flags, bytes, host, status);
  if (buffer && flags & CL_MEM_USE_HOST_PTR) pin(buffer, host, bytes);
  return buffer;
}

static size_t bytesOfRect(const size_t *region) {
  return (region[0] < MIN_ROW_BYTES ? MIN_ROW_BYTES : region[0]) * region[1] * region[2];
}

static Command *newTransfer(Work work, size_t bytes, const void *host, cl_uint waitCount, const cl_event *waitList) {
  Command *command = newCommand(work, bytes, waitCount, waitList);
  command->isPinned = isPinned(host);
  return command;
}

/* A copy crosses the link if just one of its buffers is in the host's memory. */
static Command *newCopy(cl_mem from, cl_mem to, size_t bytes, cl_uint waitCount, const cl_event *waitList) {
  if (isOnHost(from) == isOnHost(to)) return newCommand(ON_CARD, 2 * bytes, waitCount, waitList);
  Command *command = newCommand(isOnHost(to) ? DOWNLOAD : UPLOAD, bytes, waitCount, waitList);
  command->isPinned = 1;
  return command;
}

static cl_int readBuffer(cl_command_queue queue, cl_mem buffer, cl_bool blocking, size_t offset, size_t bytes, void *host, ORDERING) {
  Command *command = newTransfer(DOWNLOAD, bytes, host, waitCount, waitList);
  cl_int status = inner.clEnqueueReadBuffer(queue, buffer, CL_FALSE, offset, bytes, host, REAL_ORDERING(command));
  return submit(queue, command, status, blocking, eventOut);
}

static cl_int writeBuffer(cl_command_queue queue, cl_mem buffer, cl_bool blocking, size_t offset, size_t bytes, const void *host, ORDERING) {
  Command *command = newTransfer(UPLOAD, bytes, host, waitCount, waitList);
  cl_int status = inner.clEnqueueWriteBuffer(queue, buffer, CL_FALSE, offset, bytes, host, REAL_ORDERING(command));
  return submit(queue, command, status, blocking, eventOut);
}

#define RECT const size_t *origin, const size_t *otherOrigin, const size_t *region, size_t row, size_t slice, size_t otherRow, size_t otherSlice
#define SAME_RECT origin, otherOrigin, region, row, slice, otherRow, otherSlice

static cl_int readBufferRect(cl_command_queue queue, cl_mem buffer, cl_bool blocking, RECT, void *host, ORDERING) {
  Command *command = newTransfer(DOWNLOAD, bytesOfRect(region), host, waitCount, waitList);
  cl_int status = inner.clEnqueueReadBufferRect(queue, buffer, CL_FALSE, SAME_RECT, host, REAL_ORDERING(command));
  return submit(queue, command, status, blocking, eventOut);
}

static cl_int writeBufferRect(cl_command_queue queue, cl_mem buffer, cl_bool blocking, RECT, const void *host, ORDERING) {
  Command *command = newTransfer(UPLOAD, bytesOfRect(region), host, waitCount, waitList);
  cl_int status = inner.clEnqueueWriteBufferRect(queue, buffer, CL_FALSE, SAME_RECT, host, REAL_ORDERING(command));
  return submit(queue, command, status, blocking, eventOut);
}

static cl_int copyBuffer(cl_command_queue queue, cl_mem from, cl_mem to, size_t fromOffset, size_t toOffset, size_t bytes, ORDERING) {
  Command *command = newCopy(from, to, bytes, waitCount, waitList);
  cl_int status = inner.clEnqueueCopyBuffer(queue, from, to, fromOffset, toOffset, bytes, REAL_ORDERING(command));
  return submit(queue, command, status, CL_FALSE, eventOut);
}

static cl_int copyBufferRect(cl_command_queue queue, cl_mem from, cl_mem to, RECT, ORDERING) {
  Command *command = newCopy(from, to, bytesOfRect(region), waitCount, waitList);
  cl_int status = inner.clEnqueueCopyBufferRect(queue, from, to, SAME_RECT, REAL_ORDERING(command));
  return submit(queue, command, status, CL_FALSE, eventOut);
}

static cl_int fillBuffer(cl_command_queue queue, cl_mem buffer, const void *pattern, size_t length, size_t offset, size_t bytes, ORDERING) {
  Command *command = newCommand(ON_CARD, bytes, waitCount, waitList);
  cl_int status = inner.clEnqueueFillBuffer(queue, buffer, pattern, length, offset, bytes, REAL_ORDERING(command));
  return submit(queue, command, status, CL_FALSE, eventOut);
}

/* Mapping a buffer that is on the card fetches the cells, and unmapping it sends the whole of it back. */
static void *mapBuffer(cl_command_queue queue, cl_mem buffer, cl_bool blocking, cl_map_flags flags, size_t offset, size_t bytes, ORDERING, cl_int *statusOut) {
  int isFree = isOnHost(buffer) || flags & CL_MAP_WRITE_INVALIDATE_REGION;
  Command *command = newCommand(isFree ? MARKER : DOWNLOAD, bytes, waitCount, waitList);
  cl_int status;
  char *host = inner.clEnqueueMapBuffer(queue, buffer, CL_FALSE, flags, offset, bytes, REAL_ORDERING(command), &status);
  if (host && isOnHost(buffer) && !isPinned(host)) pin(buffer, host - offset, sizeOf(buffer));
  status = submit(queue, command, status, blocking, eventOut);
  if (statusOut) *statusOut = status;
  return host;
}

static cl_int unmap(cl_command_queue queue, cl_mem buffer, void *host, ORDERING) {
  Command *command = newCommand(isOnHost(buffer) ? MARKER : UPLOAD, sizeOf(buffer), waitCount, waitList);
  cl_int status = inner.clEnqueueUnmapMemObject(queue, buffer, host, REAL_ORDERING(command));
  return submit(queue, command, status, CL_FALSE, eventOut);
}

static cl_int mark(cl_command_queue queue, ORDERING) {
  Command *command = newCommand(MARKER, 0, waitCount, waitList);
  cl_int status = inner.clEnqueueMarkerWithWaitList(queue, REAL_ORDERING(command));
  return submit(queue, command, status, CL_FALSE, eventOut);
}

/* A kernel's last argument is ours: the address of the meters to which it adds the bytes that it moves. */
static cl_int launch(cl_command_queue queue, cl_kernel kernel, cl_uint axes, const size_t *offset, const size_t *global, const size_t *local, ORDERING) {
  Command *command = newCommand(ON_CARD, 0, waitCount, waitList);
  command->meterCount = local ? 1 : MAX_GROUP_SIZE;
  for (cl_uint axis = 0; local && axis < axes; axis++) command->meterCount *= local[axis];
  command->meters = calloc(command->meterCount, sizeof(cl_uint));
  cl_uint count;
  inner.clGetKernelInfo(kernel, CL_KERNEL_NUM_ARGS, sizeof count, &count, NULL);
  inner.clSetKernelArg(kernel, count - 1, sizeof(cl_ulong), &(cl_ulong){(cl_ulong)command->meters});
  cl_int status = inner.clEnqueueNDRangeKernel(queue, kernel, axes, offset, global, local, REAL_ORDERING(command));
  return submit(queue, command, status, CL_FALSE, eventOut);
}

/* Has meter-main.js rewrite the source, in a file beside the machine's. */
static cl_program createProgramWithSource(cl_context context, cl_uint count, const char **parts, const size_t *lengths, cl_int *status) {
  char path[4200];
  snprintf(path, sizeof path, "%s.XXXXXX", getenv("RIG_MACHINE"));
  FILE *file = fdopen(mkstemp(path), "w");
  for (cl_uint index = 0; index < count; index++)
    fwrite(parts[index], 1, lengths && lengths[index] ? lengths[index] : strlen(parts[index]), file);
  fclose(file);
  char command[100];
  snprintf(command, sizeof command, "\"$RIG_NODE\" \"$RIG_METER\" \"$RIG_MACHINE\"%s", strrchr(path, '.'));
  FILE *output = popen(command, "r");
  char *source = NULL;
  size_t room = 0;
  if (getdelim(&source, &room, '\0', output) < 0) abort();
  pclose(output);
  unlink(path);
  cl_program program = inner.clCreateProgramWithSource(context, 1, (const char **)&source, NULL, status);
  free(source);
  return program;
}

void extend(cl_icd_dispatch *table) {
  openMachine();
  inner = *table;
  holdQueues(table);
  table->clCreateBuffer = createBuffer;
  table->clCreateProgramWithSource = createProgramWithSource;
  table->clEnqueueReadBuffer = readBuffer;
  table->clEnqueueWriteBuffer = writeBuffer;
  table->clEnqueueReadBufferRect = readBufferRect;
  table->clEnqueueWriteBufferRect = writeBufferRect;
  table->clEnqueueCopyBuffer = copyBuffer;
  table->clEnqueueCopyBufferRect = copyBufferRect;
  table->clEnqueueFillBuffer = fillBuffer;
  table->clEnqueueMapBuffer = mapBuffer;
  table->clEnqueueUnmapMemObject = unmap;
  table->clEnqueueMarkerWithWaitList = table->clEnqueueBarrierWithWaitList = mark;
  table->clEnqueueNDRangeKernel = launch;
}
