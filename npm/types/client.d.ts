/** A point in the Y-up world frame. */
export type Point = [x: number, y: number, z: number];

/** One version of an output. */
export interface Version {
  /** Where to fetch it. The URL changes whenever the content does. */
  readonly url: string;
  /** Its path below `out`. */
  readonly path: string;
  /** The source that it was built from, relative to the configuration file. */
  readonly source: string;
  readonly format: "sog" | "lod" | "spz" | "voxel" | "ply";
  readonly variant?: string;
  /** The content hash of all the output's files. */
  readonly hash: string;
  /** The size of all the output's files. */
  readonly bytes: number;
  readonly splats: number;
  /** The box around the splats' centres. */
  readonly bounds: { min: Point; max: Point };
  /** Where a player can stand, for voxels that were built with a seed or a preset. */
  readonly spawn?: Point;
}

/** An output. Its fields always describe the newest version. */
export interface Asset extends Version {
  /**
   * Calls the listener each time a new version is in place, which never happens
   * in a production build. Returns a function that ends the calls.
   */
  onUpdate(listener: (asset: Asset) => void): () => void;
}

/** A source that cannot be built, or a mistake in the configuration. */
export interface Problem {
  message: string;
  file?: string;
  line?: number;
  column?: number;
  /** The line that has the mistake. */
  text?: string;
  suggestion?: string;
}

export interface Options {
  /** The URL of a running `splatbuild watch`. With it, outputs come from the daemon and stay up to date. */
  daemon?: string;
  /** The URL at which the `out` folder is served. Used when there is no `daemon`. */
  base?: string;
  /** The daemon's `SPLATBUILD_TOKEN`, if it has one. */
  token?: string;
  /** Called with all present problems whenever they change; with none once all are mended. */
  onProblems?(problems: Problem[]): void;
}

export interface Project {
  /** Returns the output at a path below `out`. Waits while the daemon may still build it, and rejects if there is none. */
  asset(path: string): Promise<Asset>;
  /** Lists the outputs that are built now. */
  list(): Version[];
  /** Stops following the daemon. */
  close(): void;
}

/** Reads a project's outputs from its daemon, or from the folder that `splatbuild build` wrote. */
export function connect(options: Options): Promise<Project>;
