package lod

import (
	"context"
	"io"
	"slices"

	"github.com/splatbuild/splatbuild/internal/partition"
	"github.com/splatbuild/splatbuild/splat"
)

// When most chunks are cached, writing a large source to a temporary file would
// take longer than all the rest. So the first reading only outlines it, which
// is enough for the plan, and a second one fetches the blocks to be built.

// batchSets is what became of one batch of the source.
type batchSets struct{ near, far partition.Set }

// needs reports whether building a block's chunks takes its splats.
func (b *builder) needs(ctx context.Context, block *block) bool {
	for level, c := range block.chunks {
		if c.folder == "" && (!b.keepsPart(c) || b.recall(ctx, block, level) == nil) {
			return true
		}
	}
	return false
}

// fetch makes sure that the store holds the blocks' splats.
func (b *builder) fetch(ctx context.Context, blocks ...*block) error {
	if b.outline == nil {
		return nil
	}
	b.fetching.Lock()
	defer b.fetching.Unlock()
	var wanted partition.Set
	for _, block := range blocks {
		if block.fetched {
			continue
		}
		for _, leaf := range block.leaves {
			wanted = append(wanted, slices.Concat(leaf.region...)...)
		}
	}
	wanted.Sort()
	if err := b.refill(ctx, wanted); err != nil {
		return err
	}
	for _, block := range blocks {
		block.fetched = true
	}
	return nil
}

// refill reads the source again, as far as the last batch that holds wanted splats.
func (b *builder) refill(ctx context.Context, wanted partition.Set) error {
	isWanted := func(sets batchSets) bool { return len(wanted.Within(sets.near))+len(wanted.Within(sets.far)) > 0 }
	batches := 0
	for number, sets := range b.outline {
		if isWanted(sets) {
			batches = max(batches, number+1)
		}
	}
	if batches == 0 {
		return nil
	}
	stream, err := b.Reopen()
	if err != nil {
		return err
	}
	if closer, ok := stream.(io.Closer); ok {
		defer closer.Close()
	}
	if stream.Info().Bands != b.info.Bands {
		return partition.ErrChanged
	}
	in := batcher{stream: stream, limit: batches}
	err = in.each(ctx, func(number int, batch *splat.Scene, buffer *partition.Buffer) error {
		sets := b.outline[number]
		if !isWanted(sets) {
			return nil
		}
		if err := b.store.Fill(takeBeyond(batch, b.EnvironmentRadius), sets.far, wanted.Within(sets.far), buffer); err != nil {
			return err
		}
		return b.store.Fill(batch, sets.near, wanted.Within(sets.near), buffer)
	})
	if err == nil && in.batches < batches {
		return partition.ErrChanged
	}
	return err
}
