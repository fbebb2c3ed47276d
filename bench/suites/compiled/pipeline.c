// Makes a Vulkan compute pipeline, so that the driver compiles a shader and can be asked to print the result.
// Usage: pipeline shader.spv entryPoint bindings, where bindings has 'u' for each uniform buffer and 's' for storage.
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <vulkan/vulkan.h>

#define TRY(call) if ((call) < VK_SUCCESS) return fputs(#call " failed\n", stderr), 1

enum { MOST_WORDS = 1 << 22, MOST_BINDINGS = 64 };
static uint32_t words[MOST_WORDS];

int main(int count, char **arguments) {
  FILE *file = count == 4 && strlen(arguments[3]) <= MOST_BINDINGS ? fopen(arguments[1], "rb") : NULL;
  if (!file) return 2;
  size_t bytes = fread(words, 1, sizeof words, file);

  VkApplicationInfo application = {VK_STRUCTURE_TYPE_APPLICATION_INFO, .apiVersion = VK_API_VERSION_1_2};
  VkInstance instance;
  TRY(vkCreateInstance(&(VkInstanceCreateInfo){VK_STRUCTURE_TYPE_INSTANCE_CREATE_INFO, .pApplicationInfo = &application}, NULL, &instance));
  VkPhysicalDevice card;
  TRY(vkEnumeratePhysicalDevices(instance, &(uint32_t){1}, &card));

  // As Dawn asks for them.
  VkPhysicalDeviceVulkan12Features features = {VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_2_FEATURES, .vulkanMemoryModel = 1, .vulkanMemoryModelDeviceScope = 1};
  VkDeviceQueueCreateInfo queue = {VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO, .queueCount = 1, .pQueuePriorities = &(float){1}};
  VkDeviceCreateInfo opening = {VK_STRUCTURE_TYPE_DEVICE_CREATE_INFO, &features, .queueCreateInfoCount = 1, .pQueueCreateInfos = &queue,
                                .pEnabledFeatures = &(VkPhysicalDeviceFeatures){.robustBufferAccess = 1}};
  VkDevice device;
  TRY(vkCreateDevice(card, &opening, NULL, &device));

  VkDescriptorSetLayoutBinding bindings[MOST_BINDINGS];
  VkDescriptorSetLayoutCreateInfo set = {VK_STRUCTURE_TYPE_DESCRIPTOR_SET_LAYOUT_CREATE_INFO, .pBindings = bindings};
  for (const char *kind = arguments[3]; *kind; kind++, set.bindingCount++) {
    VkDescriptorType type = *kind == 'u' ? VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER_DYNAMIC : VK_DESCRIPTOR_TYPE_STORAGE_BUFFER;
    bindings[set.bindingCount] = (VkDescriptorSetLayoutBinding){set.bindingCount, type, 1, VK_SHADER_STAGE_COMPUTE_BIT};
  }
  VkDescriptorSetLayout setLayout;
  TRY(vkCreateDescriptorSetLayout(device, &set, NULL, &setLayout));

  VkComputePipelineCreateInfo compute = {VK_STRUCTURE_TYPE_COMPUTE_PIPELINE_CREATE_INFO,
      .stage = {VK_STRUCTURE_TYPE_PIPELINE_SHADER_STAGE_CREATE_INFO, .stage = VK_SHADER_STAGE_COMPUTE_BIT, .pName = arguments[2]}};
  TRY(vkCreatePipelineLayout(device, &(VkPipelineLayoutCreateInfo){VK_STRUCTURE_TYPE_PIPELINE_LAYOUT_CREATE_INFO, .setLayoutCount = 1, .pSetLayouts = &setLayout}, NULL, &compute.layout));
  TRY(vkCreateShaderModule(device, &(VkShaderModuleCreateInfo){VK_STRUCTURE_TYPE_SHADER_MODULE_CREATE_INFO, .codeSize = bytes, .pCode = words}, NULL, &compute.stage.module));
  VkPipeline pipeline;
  TRY(vkCreateComputePipelines(device, VK_NULL_HANDLE, 1, &compute, NULL, &pipeline));
  return 0;
}
