/*
 * The cards come from the file that STAND_IN_CARDS names: the driver's version, then a line for each card.
 * Contexts and all that is made from them are PoCL's own objects. They share one dispatch table, so replacing its
 * entries is enough to see every call.
 */
#include "cards.h"
#include <dlfcn.h>
#include <fcntl.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <unistd.h>

#define MAX_UNLAUNCHED 256

Card cards[MAX_CARDS];
int cardCount;

typedef struct {
  cl_icd_dispatch *dispatch;
  const char *name;
} Platform;

typedef struct Context {
  cl_context handle;
  Card *card;
  struct Context *next;
} Context;

static Platform platforms[MAX_CARDS];
static cl_uint platformCount;
static Context *contexts;
static char version[128];
static cl_icd_dispatch pocl;
static cl_device_id poclDevice;

cl_int answer(const void *value, size_t size, size_t room, void *into, size_t *sizeOut) {
  if (into && room < size) return CL_INVALID_VALUE;
  if (into) memcpy(into, value, size);
  if (sizeOut) *sizeOut = size;
  return CL_SUCCESS;
}

#define ANSWER(type, value) answer(&(type){value}, sizeof(type), room, into, sizeOut)
#define ANSWER_TEXT(text) answer(text, strlen(text) + 1, room, into, sizeOut)

Card *cardOf(cl_context handle) {
  Context *context = contexts;
  while (context->handle != handle) context = context->next;
  return context->card;
}

/* It is the next free one if no earlier card has its name. */
static Platform *platformOf(const Card *card) {
  Platform *platform = platforms;
  while (platform->name && strcmp(platform->name, card->platform) != 0) platform++;
  return platform;
}

static cl_int getPlatformInfo(cl_platform_id id, cl_platform_info name, size_t room, void *into, size_t *sizeOut) {
  switch (name) {
  case CL_PLATFORM_NAME:
  case CL_PLATFORM_VENDOR: return ANSWER_TEXT(((Platform *)id)->name);
  case CL_PLATFORM_VERSION: return ANSWER_TEXT("OpenCL 1.2 stand-in");
  case CL_PLATFORM_PROFILE: return ANSWER_TEXT("FULL_PROFILE");
  case CL_PLATFORM_EXTENSIONS: return ANSWER_TEXT("cl_khr_icd");
  case CL_PLATFORM_ICD_SUFFIX_KHR: return ANSWER_TEXT("STANDIN");
  default: return CL_INVALID_VALUE;
  }
}

static cl_int getDeviceIDs(cl_platform_id id, cl_device_type type, cl_uint room, cl_device_id *into, cl_uint *countOut) {
  cl_uint count = 0;
  for (Card *card = cards; card < cards + cardCount && type & (CL_DEVICE_TYPE_GPU | CL_DEVICE_TYPE_DEFAULT); card++) {
    if (platformOf(card) != (Platform *)id) continue;
    if (into && count < room) into[count] = (cl_device_id)card;
    count++;
  }
  if (countOut) *countOut = count;
  return count ? CL_SUCCESS : CL_DEVICE_NOT_FOUND;
}

static cl_int getDeviceInfo(cl_device_id id, cl_device_info name, size_t room, void *into, size_t *sizeOut) {
  // A context or a queue that is asked for its device gives PoCL's.
  Card *card = id == poclDevice ? contexts->card : (Card *)id;
  cl_uchar uuid[CL_UUID_SIZE_KHR] = {0xca, 0x4d, card->address.pci_bus, card->address.pci_domain};
  switch (name) {
  case CL_DEVICE_TYPE: return ANSWER(cl_device_type, CL_DEVICE_TYPE_GPU);
  case CL_DEVICE_PLATFORM: return ANSWER(Platform *, platformOf(card));
  case CL_DEVICE_NAME: return ANSWER_TEXT(card->name);
  case CL_DEVICE_VENDOR: return ANSWER_TEXT(card->platform);
  case CL_DEVICE_VENDOR_ID: return ANSWER(cl_uint, card->vendor);
  case CL_DEVICE_VERSION: return ANSWER_TEXT("OpenCL 1.2 stand-in");
  case CL_DRIVER_VERSION: return ANSWER_TEXT(version);
  case CL_DEVICE_GLOBAL_MEM_SIZE: return ANSWER(cl_ulong, card->memory);
  case CL_DEVICE_LOCAL_MEM_SIZE: return ANSWER(cl_ulong, 48 * 1024);
  case CL_DEVICE_HOST_UNIFIED_MEMORY: return ANSWER(cl_bool, card->integrated);
  case CL_DEVICE_IMAGE_SUPPORT: return ANSWER(cl_bool, CL_FALSE);
  case CL_DEVICE_UUID_KHR: return answer(uuid, sizeof uuid, room, into, sizeOut);
  case CL_DEVICE_PCI_BUS_INFO_KHR: return answer(&card->address, sizeof card->address, room, into, sizeOut);
  case CL_DEVICE_EXTENSIONS:
    return ANSWER_TEXT(card->f64 ? "cl_khr_device_uuid cl_khr_pci_bus_info cl_khr_fp64" : "cl_khr_device_uuid cl_khr_pci_bus_info");
  default: return pocl.clGetDeviceInfo(poclDevice, name, room, into, sizeOut);
  }
}

static cl_context createContext(const cl_context_properties *properties, cl_uint count, const cl_device_id *devices,
                                void (*notify)(const char *, const void *, size_t, void *), void *data, cl_int *status) {
  if (count != 1) {
    if (status) *status = CL_INVALID_DEVICE;
    return NULL;
  }
  Context *context = malloc(sizeof *context);
  *context = (Context){pocl.clCreateContext(NULL, 1, &poclDevice, notify, data, status), (Card *)devices[0], contexts};
  contexts = context;
  return context->handle;
}

static cl_command_queue createCommandQueue(cl_context context, cl_device_id device, cl_command_queue_properties flags, cl_int *status) {
  return pocl.clCreateCommandQueue(context, poclDevice, flags, status);
}

typedef struct {
  Card *card;
  size_t bytes;
} Allocation;

static void forgetAllocation(cl_mem buffer, void *data) {
  Allocation *allocation = data;
  __atomic_sub_fetch(&allocation->card->allocated, allocation->bytes, __ATOMIC_RELAXED);
  free(allocation);
}

/* A process may take no more than the card's memory. */
static cl_mem createBuffer(cl_context context, cl_mem_flags flags, size_t bytes, void *host, cl_int *status) {
  Card *card = cardOf(context);
  int isOnCard = !(flags & (CL_MEM_USE_HOST_PTR | CL_MEM_ALLOC_HOST_PTR));
  if (isOnCard && card->allocated + bytes > card->memory) {
    if (status) *status = CL_MEM_OBJECT_ALLOCATION_FAILURE;
    return NULL;
  }
  cl_mem buffer = pocl.clCreateBuffer(context, flags, bytes, host, status);
  if (buffer && isOnCard) {
    Allocation *allocation = malloc(sizeof *allocation);
    *allocation = (Allocation){card, bytes};
    __atomic_add_fetch(&card->allocated, bytes, __ATOMIC_RELAXED);
    pocl.clSetMemObjectDestructorCallback(buffer, forgetAllocation, allocation);
  }
  return buffer;
}

/*
 * PoCL compiles at a build, and again at a kernel's first launch. Cards take turns at both, so that all but the first
 * find the code in its cache. Closing the file ends the turn.
 */
static int takeTurnToCompile(void) {
  int file = open(getenv("STAND_IN_CARDS"), O_RDONLY | O_CLOEXEC);
  flock(file, LOCK_EX);
  return file;
}

static cl_int buildProgram(cl_program program, cl_uint count, const cl_device_id *devices, const char *options,
                           void (*notify)(cl_program, void *), void *data) {
  int turn = takeTurnToCompile();
  cl_int status = pocl.clBuildProgram(program, 1, &poclDevice, options, notify, data);
  close(turn);
  return status;
}

/* Kernels that have been made and not yet launched. One that does not fit only compiles out of turn. */
static cl_kernel unlaunched[MAX_UNLAUNCHED];
static unsigned kernelCount;

static cl_kernel createKernel(cl_program program, const char *name, cl_int *status) {
  return unlaunched[kernelCount++ % MAX_UNLAUNCHED] = pocl.clCreateKernel(program, name, status);
}

static cl_int launch(cl_command_queue queue, cl_kernel kernel, cl_uint axes, const size_t *offset, const size_t *global,
                     const size_t *local, cl_uint waitCount, const cl_event *waitList, cl_event *event) {
  int turn = -1;
  for (cl_kernel *each = unlaunched; each < unlaunched + MAX_UNLAUNCHED; each++) {
    if (*each != kernel) continue;
    *each = NULL;
    if (turn < 0) turn = takeTurnToCompile();
  }
  cl_int status = pocl.clEnqueueNDRangeKernel(queue, kernel, axes, offset, global, local, waitCount, waitList, event);
  if (turn >= 0) {
    pocl.clFinish(queue);
    close(turn);
  }
  return status;
}

/* A program's binary is its source, since PoCL would compile everything again to give one, and has a cache anyway. */
static cl_int getProgramInfo(cl_program program, cl_program_info name, size_t room, void *into, size_t *sizeOut) {
  if (name != CL_PROGRAM_BINARY_SIZES && name != CL_PROGRAM_BINARIES) return pocl.clGetProgramInfo(program, name, room, into, sizeOut);
  size_t length;
  pocl.clGetProgramInfo(program, CL_PROGRAM_SOURCE, 0, NULL, &length);
  if (name == CL_PROGRAM_BINARY_SIZES) return ANSWER(size_t, length);
  if (sizeOut) *sizeOut = sizeof(char *);
  return into ? pocl.clGetProgramInfo(program, CL_PROGRAM_SOURCE, length, *(char **)into, NULL) : CL_SUCCESS;
}

static cl_program createProgramWithBinary(cl_context context, cl_uint count, const cl_device_id *devices, const size_t *lengths,
                                          const unsigned char **binaries, cl_int *statuses, cl_int *status) {
  if (statuses) *statuses = CL_SUCCESS;
  return pocl.clCreateProgramWithSource(context, 1, (const char **)binaries, &(size_t){lengths[0] - 1}, status);
}

static cl_int getProgramBuildInfo(cl_program program, cl_device_id device, cl_program_build_info name, size_t room, void *into, size_t *sizeOut) {
  return pocl.clGetProgramBuildInfo(program, poclDevice, name, room, into, sizeOut);
}

static cl_int getKernelWorkGroupInfo(cl_kernel kernel, cl_device_id device, cl_kernel_work_group_info name, size_t room, void *into, size_t *sizeOut) {
  return pocl.clGetKernelWorkGroupInfo(kernel, poclDevice, name, room, into, sizeOut);
}

static cl_int keepDevice(cl_device_id device) { return CL_SUCCESS; }

static void readCards(cl_icd_dispatch *table) {
  FILE *file = fopen(getenv("STAND_IN_CARDS"), "r");
  if (!file || fscanf(file, "%127[^\n]", version) != 1) return;
  for (Card *card = cards; cardCount < MAX_CARDS; card++, cardCount++) {
    cl_device_pci_bus_info_khr *at = &card->address;
    if (fscanf(file, " %63[^\t]\t%127[^\t]\t%x %x:%x:%x.%x %lu %u %u", card->platform, card->name, &card->vendor, &at->pci_domain,
               &at->pci_bus, &at->pci_device, &at->pci_function, &card->memory, &card->integrated, &card->f64) != 10)
      break;
    card->dispatch = table;
    if (!platformOf(card)->name) platforms[platformCount++] = (Platform){table, card->platform};
  }
  fclose(file);
}

static void start(void) {
  // Each card has a process of its own, so more threads would only compete. The rig's meters rely on there being one.
  setenv("POCL_DEVICES", "pthread", 1);
  setenv("POCL_MAX_PTHREAD_COUNT", "1", 1);
  void *library = dlopen(getenv("STAND_IN_POCL"), RTLD_NOW);
  if (!library) return;
  void *(*lookUp)(const char *) = dlsym(library, "clGetExtensionFunctionAddress");
  cl_platform_id platform;
  ((clIcdGetPlatformIDsKHR_fn)lookUp("clIcdGetPlatformIDsKHR"))(1, &platform, NULL);
  cl_icd_dispatch *table = *(cl_icd_dispatch **)platform;
  pocl = *table;
  if (pocl.clGetDeviceIDs(platform, CL_DEVICE_TYPE_ALL, 1, &poclDevice, NULL) != CL_SUCCESS) return;
  table->clGetPlatformInfo = getPlatformInfo;
  table->clGetDeviceIDs = getDeviceIDs;
  table->clGetDeviceInfo = getDeviceInfo;
  table->clRetainDevice = table->clReleaseDevice = keepDevice;
  table->clCreateContext = createContext;
  table->clCreateCommandQueue = createCommandQueue;
  table->clCreateBuffer = createBuffer;
  table->clBuildProgram = buildProgram;
  table->clCreateKernel = createKernel;
  table->clEnqueueNDRangeKernel = launch;
  table->clGetProgramInfo = getProgramInfo;
  table->clCreateProgramWithBinary = createProgramWithBinary;
  table->clGetProgramBuildInfo = getProgramBuildInfo;
  table->clGetKernelWorkGroupInfo = getKernelWorkGroupInfo;
  readCards(table);
  extend(table);
}

static cl_int getPlatformIDs(cl_uint room, cl_platform_id *into, cl_uint *countOut) {
  static pthread_once_t once = PTHREAD_ONCE_INIT;
  pthread_once(&once, start);
  for (cl_uint index = 0; into && index < room && index < platformCount; index++) into[index] = (cl_platform_id)&platforms[index];
  if (countOut) *countOut = platformCount;
  return platformCount ? CL_SUCCESS : CL_PLATFORM_NOT_FOUND_KHR;
}

__attribute__((visibility("default"))) void *clGetExtensionFunctionAddress(const char *name) {
  if (strcmp(name, "clIcdGetPlatformIDsKHR") == 0) return getPlatformIDs;
  return strcmp(name, "clGetPlatformInfo") == 0 ? getPlatformInfo : NULL;
}
