package diff

import (
	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/trace"
)

// volatileMargin widens the bytes that were seen to vary. A counter carries into the bytes
// beside it, and two random strings may agree at an end by chance.
const volatileMargin = 2

// baseline is what varies between two runs of the old firmware. The nil baseline knows of nothing.
type baseline struct {
	fields map[fieldOfCommand]variation
	// rows holds the commands, with their status words, that only one run had at some point.
	rows map[uint64]bool
}

type fieldOfCommand struct {
	command      uint64
	name, within string
	inAnswer     bool
}

// variation is how a field was seen to vary: in some bytes, or in any way.
type variation struct {
	bytes decode.Span
	any   bool
}

func learn(old, again *Recording) *baseline {
	b := &baseline{fields: map[fieldOfCommand]variation{}, rows: map[uint64]bool{}}
	c := compare(old, again, nil)
	for _, s := range c.steps {
		switch s.change {
		case Removed:
			b.rows[outcomeOf(old, s.old)] = true
		case Added:
			b.rows[outcomeOf(again, s.new)] = true
		case Changed:
			for _, f := range c.examine(s).fields {
				b.learnField(s.old, &f)
			}
		}
	}
	return b
}

func (b *baseline) learnField(old *row, f *Field) {
	id := idOf(old, f)
	v := variation{decode.Span{Start: f.differing.Start - volatileMargin, End: f.differing.End + volatileMargin}, f.resized || f.isNumber}
	if known, ok := b.fields[id]; ok {
		v = variation{decode.Span{Start: min(v.bytes.Start, known.bytes.Start), End: max(v.bytes.End, known.bytes.End)}, v.any || known.any}
	}
	b.fields[id] = v
}

// idOf lets what is learnt hold wherever the same command is sent. A status word is the exception:
// one refusal in the baseline must not hide others.
func idOf(old *row, f *Field) fieldOfCommand {
	id := fieldOfCommand{old.Key, f.Name, f.Within, f.inAnswer}
	if f.Name == "apdu.sw" || f.resized && (f.Old == "" || f.New == "") {
		id.command = mix(id.command, uint64(old.event))
	}
	return id
}

// varies reports whether the baseline explains a difference from a row of the old side.
func (b *baseline) varies(old *row, f *Field) bool {
	v, ok := b.fields[idOf(old, f)]
	return ok && (v.any || !f.resized && v.bytes.Start <= f.differing.Start && f.differing.End <= v.bytes.End)
}

// comesAndGoes reports whether the baseline explains a row that the other side lacks.
func (b *baseline) comesAndGoes(side *Recording, w *row) bool {
	return b != nil && len(b.rows) > 0 && b.rows[outcomeOf(side, w)]
}

// outcomeOf hashes an APDU's command and status word, or all of any other row.
func outcomeOf(side *Recording, w *row) uint64 {
	var e trace.Event
	side.load(w, &e)
	if sw, ok := e.StatusWord(); ok {
		return mix(w.Key, uint64(sw))
	}
	return w.Whole
}
