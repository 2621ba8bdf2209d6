package diff

import (
	"cmp"
	"slices"

	"github.com/ccidscope/ccidscope/decode"
)

// findingKind is what makes findings on two sides the same. Their messages hold values that vary.
type findingKind struct {
	id       string
	severity decode.Severity
	side     decode.Side
}

// findingGroup is the first finding of a kind, and how many there are.
type findingGroup struct {
	first decode.Finding
	count int
}

type findingCounts map[findingKind]*findingGroup

// add counts findings, but for those about the capture, which say nothing of the firmware.
func (c findingCounts) add(findings decode.Findings) {
	for _, f := range findings {
		kind := findingKind{f.ID, f.Severity, f.Side}
		if g := c[kind]; g != nil {
			g.count++
		} else if f.Side != decode.Capture {
			c[kind] = &findingGroup{f, 1}
		}
	}
}

// findingChange is a kind of finding that one side has more often. Its example is from that side.
type findingChange struct {
	example  decode.Finding
	old, new int
}

// changedFindings returns the kinds whose number has changed, worst first.
func changedFindings(old, new findingCounts) (changes []findingChange) {
	for kind, g := range new {
		if before := cmp.Or(old[kind], &findingGroup{}); g.count > before.count {
			changes = append(changes, findingChange{g.first, before.count, g.count})
		}
	}
	for kind, g := range old {
		if after := cmp.Or(new[kind], &findingGroup{}); g.count > after.count {
			changes = append(changes, findingChange{g.first, g.count, after.count})
		}
	}
	slices.SortFunc(changes, func(a, b findingChange) int {
		x, y := &a.example, &b.example
		return cmp.Or(cmp.Compare(y.Severity, x.Severity), cmp.Compare(x.ID, y.ID), cmp.Compare(x.Side, y.Side))
	})
	return changes
}

func (c *findingChange) word() string {
	switch {
	case c.old == 0:
		return "new"
	case c.new == 0:
		return "gone"
	case c.new > c.old:
		return "more"
	}
	return "fewer"
}
