package codebook

import (
	"math"
	"slices"

	"github.com/splatbuild/splatbuild/internal/portable"
)

// bin is a group of close values, which will share a level.
type bin struct{ mean, weight float64 }

// weight is the count to the power ¾. That spaces levels more evenly than
// plain counts do, which suits rare values and the images' entropy coding at
// little cost in mean error.
func weight(count uint64) float64 {
	root := math.Sqrt(float64(count))
	return root * math.Sqrt(root)
}

// bestLevels returns at most Size ascending levels with the least weighted
// squared error. It puts a price on a level, and looks for the price at which
// the cheapest book is full.
func bestLevels(bins []bin) []float32 {
	const attempts = 40
	var best []float32
	cheap, dear := 0.0, math.Inf(1)
	price := 0.0
	if len(bins) > Size {
		price = firstPrice(bins)
	}
	table := make([]split, len(bins)+1)
	for attempt := 0; attempt < attempts || best == nil; attempt++ {
		levels := cheapest(bins, price, table)
		if len(levels) > Size {
			cheap = price
		} else if dear, best = price, levels; len(levels) == min(Size, len(bins)) || price == 0 {
			break
		}
		// The number of levels falls with the cube root of the price.
		ratio := float64(len(levels)) / Size
		if price *= ratio * ratio * ratio; price <= cheap || price >= dear {
			price = math.Sqrt(cheap) * math.Sqrt(dear)
		}
	}
	return best
}

// firstPrice guesses the price from the theory of fine quantisers, by which
// levels are as dense as the cube root of the weight.
func firstPrice(bins []bin) float64 {
	shares := make([]float64, len(bins)-1)
	for i := range shares {
		gap := bins[i+1].mean - bins[i].mean
		shares[i] = portable.Pow(gap*gap*bins[i].weight, 1.0/3)
	}
	// No gap takes more than one level, however wide it is.
	slices.Sort(shares)
	sum, level := 0.0, 0.0
	for i, share := range shares {
		sum += share
		if left := Size - (len(shares) - 1 - i); left > 0 && (level == 0 || share < level) {
			level = sum / float64(left)
		}
	}
	return max(level*level*level/6, 1e-100)
}

// split is the cheapest way to serve the bins before some place.
type split struct {
	cost  float64
	from  int     // the first bin of its last level
	level float64 // that level
}

// cheapest returns the levels with the least error plus price for each.
func cheapest(bins []bin, price float64, table []split) []float32 {
	for end := 1; end <= len(bins); end++ {
		// Sums are taken from the last bin, so a far stray cannot drown them.
		last := bins[end-1].mean
		best := split{cost: math.Inf(1)}
		var weight, sum, squares float64
		// A last level never starts earlier than that of a shorter prefix.
		for from := end - 1; from >= table[end-1].from; from-- {
			offset := bins[from].mean - last
			moment := float64(bins[from].weight * offset)
			weight += bins[from].weight
			sum += moment
			squares += float64(moment * offset)
			mean := sum / weight
			if cost := table[from].cost + price + (squares - float64(sum*mean)); cost < best.cost {
				best = split{cost, from, last + mean}
			}
		}
		table[end] = best
	}
	var levels []float32
	for end := len(bins); end > 0; end = table[end].from {
		levels = append(levels, float32(table[end].level))
	}
	slices.Reverse(levels)
	return levels
}
