//go:build !amd64

package simplify

func price(costs []float32, blobs []blob, pairs []pair) { pricePortable(costs, blobs, pairs) }

func blend(sum, a, b []float32, p, q float32) { blendPortable(sum, a, b, p, q) }
