package palette

func vectorKernels() []*kernel { return nil }
