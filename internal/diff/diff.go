// Package diff compares two conversations. docs/regression.md says what counts and what does not.
//
// A [Recording] keeps each side's events with hashes of what counts in them. [Compare] aligns
// the hashes, and builds field trees only for the pairs whose bytes differ.
package diff

import (
	"slices"

	"github.com/ccidscope/ccidscope/internal/diff/align"
	"github.com/ccidscope/ccidscope/trace"
)

// Options say what is compared.
type Options struct {
	// Level is trace.FrameLevel or trace.APDULevel.
	Level trace.Level
	// CardOnly compares ATRs and APDUs alone. It is for APDU level.
	CardOnly    bool
	ShowSecrets bool
	Ignore      Ignore
	// MaxSlowdown is the factor by which a command may get slower, or 0 for no limit.
	MaxSlowdown float64
}

// DecodeLevel returns the level of the events that a recording needs. Even frames are judged by their exchanges.
func (o *Options) DecodeLevel() trace.Level {
	if o.Level == trace.FrameLevel {
		return trace.BothLevels
	}
	return trace.APDULevel
}

// Change is how a row of one side stands to the other side.
type Change uint8

// The changes. Same is also for rows that differ only in what is ignored.
const (
	Same Change = iota
	Changed
	Added
	Removed
)

// String returns the change as JSON output spells it.
func (c Change) String() string { return [...]string{"same", "changed", "added", "removed"}[c] }

// step is a line of the two sides set next to each other. A side that has no row there is nil.
type step struct {
	old, new *row
	change   Change
}

// comparison is the work behind a [Result].
type comparison struct {
	old, new *Recording
	options  *Options
	baseline *baseline
	aligner  align.Aligner
	judge    judge

	steps   []step
	ignored tally
	// counts has the number of steps with each change.
	counts [Removed + 1]int
	// inPart counts the pairs that were compared only as far as a capture goes.
	inPart int
}

// compare aligns two recordings. baseline may be nil.
func compare(old, new *Recording, baseline *baseline) *comparison {
	c := &comparison{old: old, new: new, options: old.options, baseline: baseline, ignored: tally{}}
	c.judge.options = c.options
	c.ignored.merge(old.ignored)
	c.ignored.merge(new.ignored)
	for _, p := range pairReaders(old.readers, new.readers) {
		c.compareDescriptors(&p.old.descriptors, &p.new.descriptors)
		for _, slots := range p.slotPairs(c.options.CardOnly) {
			a, b := slots[0], slots[1]
			if c.options.CardOnly && (len(a.aside) == 0 || len(b.aside) == 0) {
				c.ignored.add(loneATRs, len(a.aside)+len(b.aside))
			} else {
				c.compareRows(a.aside, b.aside)
			}
			c.compareRows(a.rows, b.rows)
		}
	}
	return c
}

func (c *comparison) compareRows(oldRows, newRows []row) {
	old, new := c.unfiltered(oldRows, newRows), c.unfiltered(newRows, oldRows)
	var pairs []align.Pair
	var from align.Pair
	// What is left between two pairs may be the same instructions with other parameters.
	pairAkin := func(to align.Pair) {
		if from.A == to.A || from.B == to.B {
			return
		}
		kin := func(w *row) align.Token {
			return align.Token{Whole: w.instruction, Key: w.instruction, Kin: w.instruction}
		}
		for _, p := range c.aligner.Pairs(tokens(old[from.A:to.A], kin), tokens(new[from.B:to.B], kin), align.QuickEdits) {
			pairs = append(pairs, align.Pair{A: from.A + p.A, B: from.B + p.B})
		}
	}
	own := func(w *row) align.Token { return w.Token }
	for _, p := range c.aligner.Pairs(tokens(old, own), tokens(new, own), align.MaxEdits) {
		pairAkin(p)
		pairs, from = append(pairs, p), align.Pair{A: p.A + 1, B: p.B + 1}
	}
	pairAkin(align.Pair{A: len(old), B: len(new)})

	from = align.Pair{}
	for _, p := range pairs {
		c.lone(old[from.A:p.A], new[from.B:p.B])
		c.pair(old[p.A], new[p.B])
		from = align.Pair{A: p.A + 1, B: p.B + 1}
	}
	old, new = old[from.A:], new[from.B:]
	if c.new.Err != nil {
		c.ignored.add(beyondDamage, len(old))
		old = nil
	}
	if c.old.Err != nil {
		c.ignored.add(beyondDamage, len(new))
		new = nil
	}
	c.lone(old, new)
}

func tokens(rows []*row, token func(*row) align.Token) []align.Token {
	all := make([]align.Token, len(rows))
	for i, w := range rows {
		all[i] = token(w)
	}
	return all
}

// unfiltered leaves out the rows that an ignored filter matches, so that they cannot pull the rest
// out of line. One stays if it may be the partner of a row among others that the filter misses.
func (c *comparison) unfiltered(rows, others []row) []*row {
	wanted := map[uint64]bool{}
	if slices.ContainsFunc(rows, func(w row) bool { return w.filtered }) {
		for i := range others {
			if !others[i].filtered {
				wanted[others[i].Key] = true
			}
		}
	}
	kept := make([]*row, 0, len(rows))
	for i := range rows {
		if w := &rows[i]; !w.filtered || wanted[w.Key] {
			kept = append(kept, w)
		}
	}
	c.ignored.add(filteredRows, len(rows)-len(kept))
	return kept
}

// lone takes the rows that have no partner.
func (c *comparison) lone(removed, added []*row) {
	for _, w := range removed {
		if !c.excusesLone(c.old, w) {
			c.take(step{w, nil, Removed})
		}
	}
	for _, w := range added {
		if !c.excusesLone(c.new, w) {
			c.take(step{nil, w, Added})
		}
	}
}

func (c *comparison) excusesLone(side *Recording, w *row) bool {
	switch {
	case w.filtered:
		c.ignored.add(filteredRows, 1)
	case c.baseline.comesAndGoes(side, w):
		c.ignored.add(volatileRows, 1)
	default:
		return false
	}
	return true
}

func (c *comparison) pair(old, new *row) {
	if old.filtered || new.filtered {
		c.ignored.add(filteredRows, 2)
		return
	}
	s := step{old, new, Same}
	v := c.examine(s)
	for _, reason := range v.ignored {
		c.ignored.add(reason, 1)
	}
	if v.inPart {
		c.inPart++
	}
	if len(v.fields) > 0 {
		s.change = Changed
	}
	c.take(s)
}

// examine compares the two rows of a step. The verdict is valid until the next call.
func (c *comparison) examine(s step) *verdict {
	v := c.judge.examine(c.old, c.new, s.old, s.new)
	if c.baseline != nil {
		before := len(v.fields)
		if v.fields = slices.DeleteFunc(v.fields, func(f Field) bool { return c.baseline.varies(s.old, &f) }); len(v.fields) < before {
			v.ignored = append(v.ignored, volatileFields)
		}
	}
	return v
}

func (c *comparison) take(s step) {
	c.steps = append(c.steps, s)
	c.counts[s.change]++
}
