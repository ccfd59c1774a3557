package simplify

// pair is two blobs that could merge.
type pair struct{ from, to uint32 }

// pricePortable gives the cost of each pair.
func pricePortable(costs []float32, blobs []blob, pairs []pair) {
	for k, p := range pairs {
		costs[k] = cost(&blobs[p.from], &blobs[p.to])
	}
}

// blendPortable adds p × a + q × b to sum.
func blendPortable(sum, a, b []float32, p, q float32) {
	a, b = a[:len(sum)], b[:len(sum)]
	for c := range sum {
		sum[c] += float32(p*a[c]) + float32(q*b[c])
	}
}
