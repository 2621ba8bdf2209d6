package cause

import (
	"strings"

	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/decode/iso7816"
)

// History is what has lately happened on the link to one reader.
type History struct {
	// explained holds link-wide symptoms only.
	explained Symptom
	slots     []*Slot
}

// NewHistory returns the history of a link whose trace may begin anywhere.
func NewHistory() *History { return &History{explained: MissingCommand} }

// Slot is the part of a history that concerns one run of commands and answers.
// A CCID reader has one for each slot. A GemCore reader takes one command at a time, and has one for that.
type Slot struct {
	link      *History
	explained Symptom
}

// NewSlot adds a slot, which shares the facts that are recorded for the link from now on.
func (h *History) NewSlot() *Slot {
	s := &Slot{link: h}
	h.slots = append(h.slots, s)
	return s
}

// Record notes a fact for the link and all its slots.
func (h *History) Record(fact Fact) {
	h.explained = apply(h.explained, fact) & linkWide
	for _, s := range h.slots {
		s.explained = apply(s.explained, fact) &^ linkWide
	}
}

// RecordRemark notes what follows from a finding that the input brings ready made.
func (h *History) RecordRemark(f *decode.Finding) {
	if f.ID == "driver.timeout" || f.Severity > decode.Note || f.Side == decode.Capture {
		h.Record(LinkFault)
	}
	if strings.HasPrefix(f.ID, "driver.") {
		h.Record(DriverMessage)
	}
}

// Explains reports whether a link-wide symptom would only follow from an earlier fact.
func (h *History) Explains(symptom Symptom) bool { return h.explained&symptom != 0 }

// Record notes a fact for the slot and its link.
func (s *Slot) Record(fact Fact) {
	// What explained the silence of a command also explains its answer, if that comes after the next command.
	late := fact == CommandSent && s.Explains(Silence)
	s.link.explained = apply(s.link.explained, fact) & linkWide
	s.explained = apply(s.explained, fact) &^ linkWide
	if late {
		s.explained |= LateAnswer
	}
}

// Explains reports whether any of the symptoms would only follow from an earlier fact.
func (s *Slot) Explains(symptoms Symptom) bool { return (s.explained|s.link.explained)&symptoms != 0 }

// Relax passes an explained [BlockOrder] on to the state of a T=1 or GBP conversation, which
// then lets its next few blocks pass. It returns that state.
func (s *Slot) Relax(state *iso7816.T1State) *iso7816.T1State {
	if s.explained&BlockOrder != 0 {
		s.explained &^= BlockOrder
		state.Excuse()
	}
	return state
}

func apply(explained Symptom, fact Fact) Symptom {
	return explained&^effects[fact].ends | effects[fact].explains
}
