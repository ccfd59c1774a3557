package project

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/splatbuild/splatbuild/internal/ledger"
	"github.com/splatbuild/splatbuild/watcher"
)

func TestShardsAreEvenAndStable(t *testing.T) {
	const shards = 4
	random := rand.New(rand.NewPCG(1, 1))
	var plans []*plan
	for i := range 201 {
		file := ledger.InputFile{Stamp: watcher.Stamp{Size: 1 << (20 + random.IntN(8))}}
		plans = append(plans, &plan{name: fmt.Sprint(i), outputs: []planned{{}}, inputs: []ledger.Input{{Files: []ledger.InputFile{file}}}})
	}
	split := func(plans []*plan) map[string]int {
		owner, loads, total := map[string]int{}, [shards]int64{}, int64(0)
		for i := range shards {
			mine, err := shard(plans, fmt.Sprintf("%d/%d", i+1, shards))
			if err != nil {
				t.Fatal(err)
			}
			for _, p := range mine {
				if _, twice := owner[p.name]; twice {
					t.Errorf("%s is in two shards", p.name)
				}
				owner[p.name], loads[i], total = i, loads[i]+p.weight(), total+p.weight()
			}
		}
		for _, load := range loads {
			if load > total/shards*11/10 || len(owner) != len(plans) {
				t.Errorf("loads %v of %d sources", loads, len(owner))
			}
		}
		return owner
	}
	before, after, moved := split(plans[:200]), split(plans), 0
	for name, i := range before {
		if after[name] != i {
			moved++
		}
	}
	if moved > 30 {
		t.Errorf("one more source moved %d of 200", moved)
	}
}
