/** How to ask Dawn for an adapter. */
export interface AdapterRequest {
  /** Added to the environment of the process that opens the adapter. */
  readonly env: Record<string, string>;
  /** Dawn's name for a graphics API. Without one it takes Vulkan, Metal or Direct3D 12, by platform. */
  readonly backend?: 'vulkan' | 'opengles';
  /** Dawn takes the first adapter whose name contains this. */
  readonly dawnName?: string;
}

/** A GPU that a worker process can open. It is plain JSON. */
export interface GpuAdapter extends AdapterRequest {
  /** Its name in a plan. */
  readonly name: string;
  readonly model: string;
  readonly driver: string;
  readonly software: boolean;
  /** Where Vulkan says that it is, which its worker checks. */
  readonly busAddress?: string;
  readonly memoryBytes?: number;
}

/** An adapter as Dawn describes it. */
export interface DawnAdapter {
  readonly name: string;
  /** Such as `nvidia`. It is empty when unknown. */
  readonly vendor: string;
  readonly driver: string;
  readonly fallback: boolean;
}

/** A physical device as Vulkan describes it. */
export interface VulkanDevice {
  readonly name: string;
  readonly driver: string;
  readonly vendorId: string;
  readonly type: 'discrete' | 'integrated' | 'cpu';
  readonly busAddress?: string;
  readonly uuid?: string;
  readonly memoryBytes: number;
}

export interface VulkanListing {
  /** The path of the loader's library. */
  readonly loader?: string;
  readonly devices: VulkanDevice[];
}

/** llvmpipe on OpenGL does not call itself a fallback, so names count too. */
export function isSoftware({ name, fallback }: Pick<DawnAdapter, 'name' | 'fallback'>): boolean {
  return fallback || /llvmpipe|lavapipe|softpipe|swiftshader|basic.render/i.test(name);
}

/** The adapter that Dawn gives when asked for a name. */
export function firstNamed<Adapter extends { name: string }>(
  adapters: readonly Adapter[],
  name: string,
): Adapter | undefined {
  return adapters.find((adapter) => adapter.name.includes(name));
}
