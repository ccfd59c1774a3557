//go:build !amd64 && !arm64

package palette

import "github.com/splatbuild/splatbuild/internal/isa"

var kernels = map[string]*kernel{isa.Portable: portableKernel}

func prefetch([]uint8, int, []uint32) {}
