package cause

import (
	"testing"

	"github.com/ccidscope/ccidscope/decode"
)

func TestWhatIsExplained(t *testing.T) {
	for _, c := range []struct {
		name  string
		facts []Fact
		want  Symptom
	}{
		{"the start of a trace", nil, MissingCommand},
		{"a sound command", []Fact{CommandSent}, 0},
		{"a fault on the link", []Fact{CommandSent, LinkFault}, OutOfTurn | Silence | BlockOrder},
		{"the command after it", []Fact{CommandSent, LinkFault, CommandSent}, LateAnswer | BlockOrder},
		{"the one after that", []Fact{CommandSent, CommandWithdrawn, CommandSent, CommandSent}, 0},
		{"a gap", []Fact{CommandSent, PowerOnFailureReported, Gap}, MissingCommand | OutOfTurn | Silence},
		{"faulty parameters, a command later", []Fact{CommandSent, FaultyCommand, FaultyParameters, CommandSent}, CardFailure},
		{"faulty parameters that the card copes with", []Fact{CommandSent, FaultyParameters, CardAnswered}, 0},
		{"answers that stay out of step", []Fact{CommandSent, SeqMismatched, CommandSent}, WrongSeq},
		{"answers back in step", []Fact{CommandSent, SeqMismatched, CommandSent, SeqMatched}, 0},
	} {
		slot := NewHistory().NewSlot()
		for _, fact := range c.facts {
			slot.Record(fact)
		}
		for symptom := MissingCommand; symptom <= PowerOnFailure; symptom <<= 1 {
			if want := c.want&symptom != 0; slot.Explains(symptom) != want {
				t.Errorf("%s: symptom %b explained: %v, want %v", c.name, symptom, !want, want)
			}
		}
	}
}

func TestEveryFactHasAnEffectAndEveryExplanationEnds(t *testing.T) {
	// Slot.Relax ends BlockOrder.
	explained, ended := Symptom(0), BlockOrder
	for fact, effect := range effects {
		if effect.explains|effect.ends == 0 {
			t.Errorf("fact %d has no effect", fact)
		}
		explained |= effect.explains
		ended |= effect.ends
	}
	if endless := explained &^ ended; endless != 0 {
		t.Errorf("symptoms %b would be suppressed for good", endless)
	}
}

func TestASlotKeepsItsFactsAndSharesTheLinks(t *testing.T) {
	link := NewHistory()
	first, second := link.NewSlot(), link.NewSlot()
	first.Record(DamagedCommand)
	if !first.Explains(Silence) || second.Explains(Silence) || !second.Explains(OutOfTurn) {
		t.Error("a damaged command should explain its own silence, and anything out of turn on the link")
	}
	link.Record(LinkFault)
	if !second.Explains(Silence) || link.NewSlot().Explains(Silence) {
		t.Error("a fault on the link should explain a silence in the slots that were in use, and only those")
	}
}

func TestRemarks(t *testing.T) {
	for _, c := range []struct {
		finding            decode.Finding
		outOfTurn, silence bool
	}{
		{decode.Finding{ID: "driver.link", Severity: decode.Error}, true, true},
		{decode.Finding{ID: "driver.timeout", Severity: decode.Note}, true, true},
		{decode.Finding{ID: "driver.card", Severity: decode.Note}, true, false},
		{decode.Finding{ID: "capture.skipped-line", Severity: decode.Note, Side: decode.Capture}, true, true},
		{decode.Finding{ID: "apdu.refused", Severity: decode.Note}, false, false},
	} {
		link := NewHistory()
		slot := link.NewSlot()
		link.RecordRemark(&c.finding)
		if slot.Explains(OutOfTurn) != c.outOfTurn || slot.Explains(Silence) != c.silence {
			t.Errorf("%s explains the wrong symptoms", c.finding.ID)
		}
	}
}
