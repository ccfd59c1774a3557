/**
 * Returns the path of the splatbuild executable: `SPLATBUILD_BINARY` if that is
 * set, and otherwise the one in this platform's package. Throws if there is none.
 */
export function binaryPath(): string;
