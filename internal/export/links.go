package export

import (
	"fmt"
	"slices"
	"strings"

	"github.com/ccidscope/ccidscope/internal/report"
	"github.com/ccidscope/ccidscope/trace"
)

// maxLinks bounds the readers that are remembered by name.
const maxLinks = 1024

// links chooses the reader, and keeps a format that holds one card from mixing several.
type links struct {
	wanted string
	found  bool
	// seen has the latest of each link that has carried a message.
	seen []*trace.Link
	last *trace.Link

	// claimed are the links, and slots the slots, that wanted the place that only one can have.
	claimed []string
	slots   []int
}

// choose reports whether e is of the wanted reader.
func (l *links) choose(e *trace.Event) bool {
	name := e.Link.Name
	if e.Kind == trace.Message && e.Link != l.last {
		l.last, l.found = e.Link, l.found || l.wanted == "" || name == l.wanted
		if at := l.index(name); at >= 0 {
			l.seen[at] = e.Link
		} else if len(l.seen) < maxLinks {
			l.seen = append(l.seen, e.Link)
		}
	}
	// The descriptors of a device with several readers come on the link of its first.
	return l.wanted == "" || name == l.wanted || e.Kind == trace.Descriptor && strings.HasPrefix(l.wanted, name+"/")
}

func (l *links) index(name string) int {
	return slices.IndexFunc(l.seen, func(link *trace.Link) bool { return link.Name == name })
}

// claimReader reports whether e may be written where only one reader can be. After a second
// has come none may, and the input is read on only for their names.
func (l *links) claimReader(e *trace.Event) bool {
	if !slices.Contains(l.claimed, e.Link.Name) && len(l.claimed) < maxLinks {
		l.claimed = append(l.claimed, e.Link.Name)
	}
	return len(l.claimed) == 1
}

// claimCard is claimReader for where only one card can be.
func (l *links) claimCard(e *trace.Event) bool {
	if !slices.Contains(l.slots, e.Slot) {
		l.slots = append(l.slots, e.Slot)
	}
	return l.claimReader(e) && len(l.slots) == 1
}

// conflict returns an error if there have been rival claims.
func (l *links) conflict(format Format) error {
	holder := string(format)
	if format == Pcapng {
		holder = "without frames, pcapng"
	}
	switch {
	case len(l.claimed) > 1:
		return fmt.Errorf("%s holds the traffic of one reader, and there are %d; choose with --link:%s", holder, len(l.claimed), l.list(l.claimed))
	case len(l.slots) > 1:
		slices.Sort(l.slots)
		return fmt.Errorf("%s holds the traffic of one card, and slots %s have some; choose with --filter 'slot == %d'",
			holder, strings.ReplaceAll(strings.Trim(fmt.Sprint(l.slots), "[]"), " ", ", "), l.slots[0])
	}
	return nil
}

// unknown is the error for a wanted link that has carried nothing.
func (l *links) unknown() error {
	var names []string
	for _, link := range l.seen {
		names = append(names, link.Name)
	}
	return fmt.Errorf("there is no traffic on a link %s; --link can be:%s", l.wanted, l.list(names))
}

// list gives each link a line.
func (l *links) list(names []string) string {
	var lines strings.Builder
	for _, name := range names {
		description := ""
		if at := l.index(name); at >= 0 {
			description = report.DescribeLink(l.seen[at])
		}
		lines.WriteString(strings.TrimRight(fmt.Sprintf("\n  %-9s %s", name, description), " "))
	}
	return lines.String()
}
