//go:build linux

package main

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"
)

// compareWithCommit prints how many times as fast tool is as the build of a commit.
func (b *bench) compareWithCommit(tool, commit string) {
	archive, tree, old := filepath.Join(b.dir, "old.tar"), filepath.Join(b.dir, "old"), filepath.Join(b.dir, "ccidscope-old")
	b.once([]string{"git", "archive", "--prefix", "old/", "-o", archive, commit})
	b.once([]string{"tar", "-xf", archive, "-C", b.dir})
	b.once([]string{"go", "build", "-C", tree, "-o", old, "./cmd/ccidscope"})

	fmt.Printf("| Input | Command | Times as fast as %s | By processor time |\n|---|---|---|---|\n", commit)
	for _, input := range inputs {
		path := b.generate("paired", input.write, input.turns)
		for _, command := range []string{"decode --all", "decode --all -v --format jsonl", "check", "stats"} {
			args := append(strings.Fields(command), path)
			wall, processor := b.pairedRatios(append([]string{old}, args...), append([]string{tool}, args...))
			if b.err != nil {
				return
			}
			fmt.Printf("| %s | `%s` | %.2f | %.2f |\n", input.name, command, wall, processor)
		}
	}
}

// pairedRatios runs two commands back to back, again and again, and returns the medians of the first one's
// time over the second one's. A slow spell of the machine falls on both runs of a pair, and so cancels out.
func (b *bench) pairedRatios(first, second []string) (wall, processor float64) {
	var walls, processors []float64
	for range *runs {
		x := b.once(first)
		y := b.once(second)
		walls = append(walls, float64(x.wall)/float64(y.wall))
		processors = append(processors, float64(x.processor)/float64(y.processor))
	}
	slices.Sort(walls)
	slices.Sort(processors)
	return walls[*runs/2], processors[*runs/2]
}
