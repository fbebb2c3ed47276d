/*
 * Adds to the rig's made-up cards what real drivers do: obeying their vendor's variable, MIG slices, and failing.
 * STAND_IN_FAULT is a fault and a card's bus: "lose:21", "crash:21", "hang:21" or "wrong:21".
 */
#include "cards.h"
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static cl_icd_dispatch inner;
static Card *opened;

static const char *variableOf(const Card *card) {
  return getenv(card->vendor == 0x10de ? "CUDA_VISIBLE_DEVICES" : card->vendor == 0x1002 ? "ROCR_VISIBLE_DEVICES" : "ZE_AFFINITY_MASK");
}

/* "MIG-<index>-<anything>" is a slice of that card, and only the first slice is shown. "<index>.<tile>" is a tile. */
static cl_int getDeviceIDs(cl_platform_id platform, cl_device_type type, cl_uint room, cl_device_id *into, cl_uint *countOut) {
  Card *all[MAX_CARDS];
  cl_uint total, count = 0;
  cl_int status = inner.clGetDeviceIDs(platform, type, MAX_CARDS, (cl_device_id *)all, &total);
  const char *entry = status == CL_SUCCESS ? variableOf(all[0]) : NULL;
  if (!entry) return inner.clGetDeviceIDs(platform, type, room, into, countOut);
  for (unsigned index; entry; entry = strchr(entry, ',') ? strchr(entry, ',') + 1 : NULL) {
    int isSlice = sscanf(entry, "MIG-%u", &index) == 1;
    if ((!isSlice && sscanf(entry, "%u", &index) != 1) || index >= total) break;
    const char *part = isSlice ? " MIG" : strchr(entry, '.') ? " tile" : "";
    if (!strstr(all[index]->name, part)) strcat(all[index]->name, part);
    if (into && count < room) into[count] = (cl_device_id)all[index];
    count++;
    if (isSlice) break;
  }
  if (countOut) *countOut = count;
  return count ? CL_SUCCESS : CL_DEVICE_NOT_FOUND;
}

static void record(const char *what) {
  FILE *log = fopen(getenv("STAND_IN_LOG"), "a");
  fprintf(log, "%s %02x\n", what, opened->address.pci_bus);
  fclose(log);
}

static cl_context createContext(const cl_context_properties *properties, cl_uint count, const cl_device_id *devices,
                                void (*notify)(const char *, const void *, size_t, void *), void *data, cl_int *status) {
  opened = (Card *)devices[0];
  record("opencl");
  return inner.clCreateContext(properties, count, devices, notify, data, status);
}

static cl_program createProgramWithSource(cl_context context, cl_uint count, const char **parts, const size_t *lengths, cl_int *status) {
  record("compiled");
  return inner.clCreateProgramWithSource(context, count, parts, lengths, status);
}

static int hasFault(const char *name) {
  char fault[32];
  snprintf(fault, sizeof fault, "%s:%02x", name, opened->address.pci_bus);
  return getenv("STAND_IN_FAULT") && strcmp(getenv("STAND_IN_FAULT"), fault) == 0;
}

/* A fault strikes after STAND_IN_LAUNCHES kernels. A wrong card skips every other one. */
static cl_int launch(cl_command_queue queue, cl_kernel kernel, cl_uint axes, const size_t *offset, const size_t *global,
                     const size_t *local, cl_uint waitCount, const cl_event *waitList, cl_event *event) {
  static int launches;
  int isDue = launches++ >= atoi(getenv("STAND_IN_LAUNCHES") ? getenv("STAND_IN_LAUNCHES") : "0");
  if (isDue && hasFault("lose")) return CL_OUT_OF_RESOURCES;
  if (isDue && hasFault("crash")) raise(SIGSEGV);
  if (isDue && hasFault("wrong") && launches % 2) return inner.clEnqueueMarkerWithWaitList(queue, waitCount, waitList, event);
  if (isDue && hasFault("hang")) {
    cl_context context;
    inner.clGetCommandQueueInfo(queue, CL_QUEUE_CONTEXT, sizeof context, &context, NULL);
    cl_event never = inner.clCreateUserEvent(context, NULL);
    inner.clEnqueueMarkerWithWaitList(queue, 1, &never, NULL);
  }
  return inner.clEnqueueNDRangeKernel(queue, kernel, axes, offset, global, local, waitCount, waitList, event);
}

void extend(cl_icd_dispatch *table) {
  inner = *table;
  table->clGetDeviceIDs = getDeviceIDs;
  table->clCreateContext = createContext;
  table->clCreateProgramWithSource = createProgramWithSource;
  table->clEnqueueNDRangeKernel = launch;
}
