// A stand-in for the Vulkan loader that passes everything on to the real one, but lists only the card at one address.
import { readFileSync } from 'node:fs';
import { delimiter } from 'node:path';
import { cachedFiles, cacheKey } from '../../../system/cache.js';
import { findCommand, withLibrary } from '../../../system/compiler.js';

/** It needs none of Vulkan's headers: the two structures are `VkPhysicalDeviceProperties2` and its PCI extension. */
const SOURCE = `
#include <dlfcn.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static void *forward(void *instance, const char *name) {
  static void *(*lookUp)(void *, const char *);
  if (!lookUp) {
    void *loader = dlopen(getenv("HALOCLINE_VULKAN_LOADER"), RTLD_NOW);
    if (!loader) return NULL;
    lookUp = (void *(*)(void *, const char *))dlsym(loader, "vkGetInstanceProcAddr");
  }
  return lookUp(instance, name);
}

static int isWanted(void *instance, void *device) {
  struct { int32_t type; void *next; uint32_t domain, bus, device, function; } pci = {1000212000};
  struct { int32_t type; void *next; uint64_t rest[103]; } properties = {1000059001, &pci};
  char address[48];
  ((void (*)(void *, void *))forward(instance, "vkGetPhysicalDeviceProperties2"))(device, &properties);
  snprintf(address, sizeof address, "%04x:%02x:%02x.%u", pci.domain, pci.bus, pci.device, pci.function);
  return strcmp(address, getenv("HALOCLINE_VULKAN_CARD")) == 0;
}

static int enumerate(void *instance, uint32_t *count, void **devices) {
  void *all[256];
  uint32_t total = 256, kept = 0;
  int status = ((int (*)(void *, uint32_t *, void **))forward(instance, "vkEnumeratePhysicalDevices"))(instance, &total, all);
  if (status < 0) return status;
  for (uint32_t index = 0; index < total; index++) {
    if (!isWanted(instance, all[index])) continue;
    if (devices && kept == *count) return 5; /* VK_INCOMPLETE */
    if (devices) devices[kept] = all[index];
    kept++;
  }
  *count = kept;
  return 0;
}

static void *lookUp(void *instance, const char *name) {
  if (strcmp(name, "vkGetInstanceProcAddr") == 0) return (void *)lookUp;
  if (strcmp(name, "vkEnumeratePhysicalDevices") == 0) return (void *)enumerate;
  return forward(instance, name);
}

void *vkGetInstanceProcAddr(void *instance, const char *name) { return lookUp(instance, name); }
`;

/** The folder that holds the filter, or nothing if it cannot be built. */
export async function buildFilter(): Promise<string | undefined> {
  const command = [process.env.CC, 'cc', 'gcc', 'clang']
    .map((name) => name && findCommand(name))
    .find(Boolean);
  const make = async () => {
    if (!command) throw new Error('There is no C compiler.');
    const recipe = { command, flags: ['-shared', '-fPIC', '-ldl'], source: SOURCE, remedy: '' };
    return { 'libvulkan.so.1': await withLibrary(recipe, (path) => readFileSync(path)) };
  };
  return cachedFiles('vulkan-filter', cacheKey(SOURCE, process.arch), make).catch(() => undefined);
}

/** `loader` is the path of the real one. */
export function filterEnv(folder: string, loader: string, busAddress: string): Record<string, string> {
  return {
    LD_LIBRARY_PATH: [folder, process.env.LD_LIBRARY_PATH].filter(Boolean).join(delimiter),
    HALOCLINE_VULKAN_LOADER: loader,
    HALOCLINE_VULKAN_CARD: busAddress,
  };
}
