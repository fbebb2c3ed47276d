/* An OpenCL driver that shows made-up cards, and has PoCL do their work. */
#define CL_TARGET_OPENCL_VERSION 300
#define CL_USE_DEPRECATED_OPENCL_1_2_APIS
#include <CL/cl_icd.h>

#define MAX_CARDS 64

typedef struct {
  cl_icd_dispatch *dispatch;
  char platform[64], name[128];
  cl_uint vendor;
  cl_device_pci_bus_info_khr address;
  cl_ulong memory, allocated;
  cl_bool integrated, f64;
} Card;

extern Card cards[MAX_CARDS];
extern int cardCount;

/* The card that a context was made for. */
Card *cardOf(cl_context context);

/* What is built with cards.c supplies this, and replaces entries of the table through which every call comes. */
void extend(cl_icd_dispatch *table);

/* Gives the answer to a clGet...Info call. */
cl_int answer(const void *value, size_t size, size_t room, void *into, size_t *sizeOut);
