package ui

import (
	"slices"
	"strings"
	"testing"

	"github.com/ccidscope/ccidscope/internal/tracetest"
	"github.com/ccidscope/ccidscope/trace"
	"github.com/ccidscope/ccidscope/ui/internal/screentest"
)

// sampleComparison sets the regress recording beside its original. GET DATA is changed, and for
// the test the first VERIFY is set against the second, the last APDU is removed and the one before is added.
func sampleComparison(t *testing.T) Comparison {
	var sides [2][]trace.Event
	for i, name := range [...]string{"pcaps/twin-t1.pcap", "pcaps/twin-t1-regress.pcap"} {
		events := tracetest.Decode(tracetest.Records(t, tracetest.Path(name)), trace.Options{Level: trace.APDULevel})
		sides[i] = slices.DeleteFunc(events, func(e trace.Event) bool { return e.Kind != trace.APDU })
	}
	const verify, getData = 1, 3
	last := len(sides[0]) - 1
	return Comparison{
		Old: "[red]old.pcap", New: "new\x1b.pcap", Verdict: "4 differences", Lines: last + 1, Differing: []int{verify, getData, last - 1, last},
		Line: func(i int) (old, new *trace.Event, details []string) {
			switch old, new = &sides[0][i], &sides[1][i]; i {
			case verify:
				new, details = &sides[1][i+1], []string{"apdu.data differs"}
			case getData:
				details = []string{"apdu.sw 9000 → 6A88"}
			case last - 1:
				old = nil
			case last:
				new = nil
			}
			return old, new, details
		},
	}
}

func showComparison(t *testing.T, comparison Comparison, width, height int) *screentest.Session {
	s := screentest.Open(t, width, height, false)
	s.Show(newComparer(s.Terminal, comparison))
	return s
}

func TestCompareStepsThroughDifferences(t *testing.T) {
	for _, size := range [][2]int{{80, 24}, {160, 50}} {
		s := showComparison(t, sampleComparison(t), size[0], size[1])
		s.Want("4 differences", "old: [red]old.pcap", `new: new\x1B.pcap`, "difference 1 of 4: changed")
		s.Press("N")
		s.Want("No earlier difference.")
		s.Press("n")
		s.Want("difference 2 of 4: changed", "apdu.sw 9000 → 6A88")
		s.WantStyled(s.Terminal.Theme.Selected, "→ 9000")
		s.WantStyled(s.Terminal.Theme.Selected, "→ 6A88")
		s.WantStyled(s.Terminal.Theme.Changed, "6A88")
		s.Press("j j n")
		s.Want("difference 3 of 4: added")
		s.Press("n n")
		s.Want("difference 4 of 4: removed", "No later difference.")
		s.Press("g")
		s.Want("same", "SELECT")
		s.Click("GET DATA")
		s.Want("difference 2 of 4")
		s.Press("j N")
		s.Want("difference 2 of 4")
		s.Press("?")
		s.Want("previous difference", "suspend")
	}
}

func TestCompareKeepsSecrets(t *testing.T) {
	comparison := sampleComparison(t)
	s := showComparison(t, comparison, 160, 50)
	s.Want("xx xx xx")
	s.WantNo("30 38 31", "303831", "0815", "4711")
	if marked := s.Styled(s.Terminal.Theme.Changed); strings.Contains(marked, "xx") {
		t.Errorf("the marks tell which secret bytes differ: %s", marked)
	}
	comparison.ShowSecrets = true
	showComparison(t, comparison, 160, 50).Want("30 38 31", "SECRETS SHOWN")
}

func TestCompareFitsAnyWindow(t *testing.T) {
	for _, comparison := range []Comparison{sampleComparison(t), {Verdict: "no difference"}} {
		s := showComparison(t, comparison, 80, 24)
		for _, size := range [][2]int{{1, 1}, {39, 9}, {40, 10}, {300, 100}} {
			s.Resize(size[0], size[1])
			s.Press("G J J J K n PgUp PgDn g N")
		}
		s.Want(comparison.Verdict)
	}
}
