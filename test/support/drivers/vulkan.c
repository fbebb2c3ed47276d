/* A Vulkan driver that shows SwiftShader as the cards in the file STAND_IN_VULKAN_CARDS. */
#include <dlfcn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <vulkan/vk_icd.h>

#define EXPORT __attribute__((visibility("default")))
#define REAL(name) ((PFN_##name)lookUp(instance, #name))

typedef struct {
  uintptr_t loaderData;
  char name[128];
  uint32_t vendor, domain, bus, device, function, integrated;
  uint64_t memory;
} Card;

static Card cards[16];
static uint32_t cardCount;
static PFN_vkGetInstanceProcAddr lookUp;
static VkInstance instance;
static VkPhysicalDevice real;

static VkResult enumerate(VkInstance given, uint32_t *count, VkPhysicalDevice *devices) {
  instance = given;
  REAL(vkEnumeratePhysicalDevices)(instance, &(uint32_t){1}, &real);
  if (!devices || *count > cardCount) *count = cardCount;
  for (uint32_t index = 0; devices && index < *count; index++) devices[index] = (VkPhysicalDevice)&cards[index];
  return *count < cardCount ? VK_INCOMPLETE : VK_SUCCESS;
}

static void getProperties(Card *card, VkPhysicalDeviceProperties *properties) {
  REAL(vkGetPhysicalDeviceProperties)(real, properties);
  strcpy(properties->deviceName, card->name);
  properties->vendorID = card->vendor;
  properties->deviceID = 0x20b0;
  properties->deviceType = card->integrated ? VK_PHYSICAL_DEVICE_TYPE_INTEGRATED_GPU : VK_PHYSICAL_DEVICE_TYPE_DISCRETE_GPU;
}

static void getProperties2(Card *card, VkPhysicalDeviceProperties2 *properties) {
  REAL(vkGetPhysicalDeviceProperties2)(real, properties);
  getProperties(card, &properties->properties);
  for (VkBaseOutStructure *each = properties->pNext; each; each = each->pNext) {
    if (each->sType == VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_PCI_BUS_INFO_PROPERTIES_EXT)
      *(VkPhysicalDevicePCIBusInfoPropertiesEXT *)each =
          (VkPhysicalDevicePCIBusInfoPropertiesEXT){each->sType, each->pNext, card->domain, card->bus, card->device, card->function};
    if (each->sType == VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_ID_PROPERTIES)
      memcpy(((VkPhysicalDeviceIDProperties *)each)->deviceUUID, (uint8_t[VK_UUID_SIZE]){0xca, 0x4d, card->bus, card->domain}, VK_UUID_SIZE);
  }
}

static void getMemory(Card *card, VkPhysicalDeviceMemoryProperties *memory) {
  REAL(vkGetPhysicalDeviceMemoryProperties)(real, memory);
  memory->memoryHeaps[0].size = card->memory;
}

static VkResult getExtensions(Card *card, const char *layer, uint32_t *count, VkExtensionProperties *extensions) {
  if (extensions) --*count;
  VkResult status = REAL(vkEnumerateDeviceExtensionProperties)(real, layer, count, extensions);
  if (extensions) extensions[*count] = (VkExtensionProperties){VK_EXT_PCI_BUS_INFO_EXTENSION_NAME, 2};
  ++*count;
  return status;
}

static VkResult createDevice(Card *card, const VkDeviceCreateInfo *options, const VkAllocationCallbacks *allocator, VkDevice *device) {
  FILE *log = fopen(getenv("STAND_IN_LOG"), "a");
  fprintf(log, "webgpu %02x\n", card->bus);
  fclose(log);
  return REAL(vkCreateDevice)(real, options, allocator, device);
}

/* Every other question about a card goes to SwiftShader. All of their arguments are integers or pointers. */
#define QUESTIONS(X) \
  X(Features) X(Features2) X(FormatProperties) X(FormatProperties2) X(ImageFormatProperties) X(ImageFormatProperties2) \
  X(QueueFamilyProperties) X(QueueFamilyProperties2) X(MemoryProperties2) X(SparseImageFormatProperties) \
  X(ExternalBufferProperties) X(ExternalSemaphoreProperties) X(ExternalFenceProperties)
#define FORWARDER(name) \
  static long forward##name(Card *card, long a, long b, long c, long d, long e, long f, long g) { \
    return ((long (*)(VkPhysicalDevice, long, long, long, long, long, long, long))lookUp(instance, "vkGetPhysicalDevice" #name))( \
        real, a, b, c, d, e, f, g); \
  }
#define FORWARDER_ENTRY(name) {"vkGetPhysicalDevice" #name, forward##name},
QUESTIONS(FORWARDER)

static const struct {
  const char *name;
  void *function;
} replaced[] = {
    {"vkEnumeratePhysicalDevices", enumerate},
    {"vkEnumeratePhysicalDeviceGroups", NULL},
    {"vkGetPhysicalDeviceProperties", getProperties},
    {"vkGetPhysicalDeviceProperties2", getProperties2},
    {"vkGetPhysicalDeviceMemoryProperties", getMemory},
    {"vkEnumerateDeviceExtensionProperties", getExtensions},
    {"vkCreateDevice", createDevice},
    QUESTIONS(FORWARDER_ENTRY)};

EXPORT PFN_vkVoidFunction vk_icdGetInstanceProcAddr(VkInstance given, const char *name) {
  for (size_t index = 0; index < sizeof replaced / sizeof *replaced; index++) {
    size_t length = strlen(replaced[index].name);
    if (strncmp(name, replaced[index].name, length) == 0 && (!name[length] || strcmp(name + length, "KHR") == 0))
      return replaced[index].function;
  }
  return lookUp(given, name);
}

EXPORT VkResult vk_icdNegotiateLoaderICDInterfaceVersion(uint32_t *version) {
  if (*version > 5) *version = 5;
  void *library = dlopen(getenv("STAND_IN_SWIFTSHADER"), RTLD_NOW);
  lookUp = dlsym(library, "vk_icdGetInstanceProcAddr");
  ((PFN_vk_icdNegotiateLoaderICDInterfaceVersion)dlsym(library, "vk_icdNegotiateLoaderICDInterfaceVersion"))(version);
  FILE *file = fopen(getenv("STAND_IN_VULKAN_CARDS"), "r");
  for (cardCount = 0;; cardCount++) {
    Card *card = &cards[cardCount];
    card->loaderData = ICD_LOADER_MAGIC;
    if (fscanf(file, " %127[^\t]\t%x %x:%x:%x.%x %lu %u", card->name, &card->vendor, &card->domain, &card->bus, &card->device,
               &card->function, &card->memory, &card->integrated) != 8)
      break;
  }
  fclose(file);
  return VK_SUCCESS;
}
