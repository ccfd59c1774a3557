// The parts of splatbuild's JSON that this package reads.
import type { Problem, Version } from "../types/client.js";

export interface Manifest {
  version: number;
  sources: Record<string, { outputs: (Omit<Version, "url" | "source"> & { files: { path: string }[] })[] }>;
}

export interface Status {
  config: string;
  out: string;
  idle: boolean;
  errors: Problem[];
  sources: { name: string; errors: string[]; waiting?: string; outputs: { path: string }[] }[];
}

export type Event =
  | { type: "ready"; url: string; out: string }
  | { type: "output"; path: string; state: "built" | "cached"; seconds: number }
  | { type: "warning" | "waiting" | "failed"; source?: string; message: string }
  | ({ type: "error" } & Problem)
  | { type: "summary"; built: number; cached: number; out: string }
  | { type: "changed" | "config" | "idle" | "reset" | "start" | "progress" };

/** A file that can be imported, with the output that it belongs to. */
export interface Entry {
  version: Omit<Version, "url">;
  /** The paths of all the output's files. */
  files: string[];
}

/** What the dev server tells its pages. */
export interface PageState {
  versions: Version[];
  problems: Problem[];
}
