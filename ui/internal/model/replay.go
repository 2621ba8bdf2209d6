package model

import (
	"math"
	"slices"

	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/internal/ladder"
	"github.com/ccidscope/ccidscope/trace"
)

// conversation is the blocks of one protocol between the host and one peer.
type conversation struct {
	cardKey
	protocol ladder.Protocol
	blocks   denseSet
	// faults are the blocks where something went wrong, and resets those that follow an ATR.
	faults, resets rowSet
	// troubled is set after a faulty block. The request for a repeat that follows is no new fault.
	troubled bool
}

func (c *conversation) add(row int, e *trace.Event, afterReset bool) {
	c.blocks = c.blocks.with(row)
	step, _ := ladder.StepOf(e, c.protocol)
	if step.Faulty() && !c.troubled || e.Findings.Worst() >= decode.Warning {
		c.faults = append(c.faults, row)
	}
	if c.troubled = step.Faulty(); afterReset {
		c.resets = append(c.resets, row)
	}
}

func (c *conversation) drop(first int) {
	c.blocks, c.faults, c.resets = c.blocks.from(first), c.faults.from(first), c.resets.from(first)
}

func (c *conversation) seek(row, step int) (int, bool) { return c.blocks.seek(row, step) }

// Replay steps through one conversation. Every block holds the state after it, so stepping
// back is as exact as stepping on. The timeline's filter has no bearing on it.
type Replay struct {
	Cursor Cursor

	timeline *Timeline
	*conversation
}

// Replay returns the replay of the conversation that the selected row belongs to, at that row.
// Failing that it takes another of the same reader, or any. It returns nil if there is none.
func (t *Timeline) Replay() *Replay {
	selected := trace.Event{Link: &trace.Link{}}
	if row, ok := t.Cursor.Row(); ok {
		t.level().peek(row, &selected)
	}
	var best *conversation
	for _, c := range t.index.conversations {
		if len(c.blocks) > 0 && (best == nil || c.affinity(&selected) > best.affinity(&selected)) {
			best = c
		}
	}
	if best == nil {
		return nil
	}
	return &Replay{Cursor{rows: best, row: selected.N - 1, line: t.Cursor.line, Following: t.Cursor.Following}, t, best}
}

// affinity ranks a conversation as the one meant by a user who has selected e.
func (c *conversation) affinity(e *trace.Event) int {
	switch {
	case c.link != e.Link.Name:
		return 0
	case c.protocol == ladder.GBP:
		return 2
	case c.slot != e.Slot:
		return 1
	case e.GBP.Action != 0 && e.T1.Action == 0:
		// The row is a GBP block, and no T=1 block is inside it.
		return 1
	}
	return 3
}

// Conversation describes what is being replayed.
type Conversation struct {
	Protocol ladder.Protocol
	Link     string
	Slot     int
	// Blocks and Faults count its blocks, and those where something went wrong.
	Blocks, Faults int
	// Others is the number of other conversations in the input.
	Others int
}

// Conversation describes what is being replayed.
func (r *Replay) Conversation() Conversation {
	return Conversation{r.protocol, r.link, r.slot, r.blocks.count(), len(r.faults), len(r.timeline.index.conversations) - 1}
}

// NextConversation turns to another conversation at the same moment, and reports whether there is one.
func (r *Replay) NextConversation() bool {
	all := r.timeline.index.conversations
	if row, ok := r.Cursor.Row(); ok {
		r.Cursor.row = row
	}
	r.conversation = all[(slices.Index(all, r.conversation)+1)%len(all)]
	r.Cursor.rows = r.conversation
	return len(all) > 1
}

// Rung is one line of the ladder.
type Rung struct {
	Step ladder.Step
	// Event's bytes are valid until another row is read.
	Event    trace.Event
	Severity decode.Severity
	// AfterReset is set on the first block after an ATR.
	AfterReset bool
}

// Read fills rung with a row that the cursor has named.
func (r *Replay) Read(row int, rung *Rung) {
	frames := r.timeline.frames()
	frames.read(row, &rung.Event)
	rung.Step, _ = ladder.StepOf(&rung.Event, r.protocol)
	rung.Severity, rung.AfterReset = frames.marks.on(row).worst(), r.resets.contains(row)
}

// Moment is the current block and the state after it.
type Moment struct {
	Selection
	// Number counts the conversation's blocks from 1.
	Number int
	Step   ladder.Step
	Facts  []ladder.Fact
	// AfterReset is set on the first block after an ATR.
	AfterReset bool
}

// Moment returns the current block, or nil if all have been dropped.
func (r *Replay) Moment() *Moment {
	row, ok := r.Cursor.Row()
	if !ok {
		return nil
	}
	frames := r.timeline.frames()
	m := &Moment{Selection: *frames.selection(row), AfterReset: r.resets.contains(row)}
	m.Step, _ = ladder.StepOf(&m.Event, r.protocol)
	var previous ladder.Step
	if before, ok := r.blocks.seek(row-1, backward); ok {
		frames.peek(before, &r.timeline.scratch)
		previous, _ = ladder.StepOf(&r.timeline.scratch, r.protocol)
	}
	m.Number, m.Facts = r.blocks.number(row), ladder.Facts(m.Step, previous)
	return m
}

// AtEnd reports whether the current block is the newest.
func (r *Replay) AtEnd() bool {
	row, _ := r.Cursor.Row()
	last, _ := r.seek(math.MaxInt, backward)
	return row == last
}

// JumpToFault goes by step to the next block where something went wrong.
func (r *Replay) JumpToFault(step int) Outcome {
	from, _ := r.Cursor.Row()
	row, direct := r.faults.seek(from+step, step)
	if !direct {
		var ok bool
		if row, ok = r.faults.seek(farEnd(step), step); !ok {
			return NotFound
		}
	}
	r.Cursor.Jump(row)
	return foundAfter(!direct)
}

// GoTo goes to the block in message n or the next one after, and returns false if there is no such message.
func (r *Replay) GoTo(n int) bool {
	ok := r.timeline.frames().holds(n - 1)
	if ok {
		r.Cursor.Jump(n - 1)
	}
	return ok
}

// Leave puts the timeline's cursor on the current block.
func (r *Replay) Leave() {
	if row, ok := r.Cursor.Row(); ok {
		r.timeline.GoTo(row + 1)
	}
	r.timeline.Cursor.Following = r.Cursor.Following
}
