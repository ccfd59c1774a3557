//go:build !amd64 && !arm64

package palette

func vectorKernels() []*kernel { return nil }

func prefetch([]uint8, int, []uint32) {}
