//go:build !amd64 && !arm64

package palette

func vectorKernels() []*kernel { return nil }
