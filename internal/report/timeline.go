package report

import (
	"fmt"
	"io"

	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/internal/filter"
	"github.com/ccidscope/ccidscope/trace"
)

// Timeline prints the events of one input. Here it decides, in order, what only the order can tell:
// which polls to fold and when to introduce a reader. The rows themselves are printed on all cores.
type Timeline struct {
	pages
	// foldPolls and annotate are for text that shows every row.
	foldPolls, annotate bool
	started             bool

	// pollShown is set once a run of polling has shown its first exchange.
	pollShown                bool
	folded, foldFrom, foldTo int

	// asking holds a poll, and its echo, until it is answered.
	asking trace.Batch

	lastLink   *trace.Link
	introduced map[string]introduction
}

type introduction struct {
	link        *trace.Link
	description string
}

// maxIntroduced bounds the readers remembered. Past it, they are introduced again.
const maxIntroduced = 1024

// maxAsking bounds the rows that wait for the answer to a poll.
const maxAsking = 16

// NewTimeline returns a timeline that prints the events that match, which may be nil, to w.
// Unless all is set, text folds each run of status polling after its first exchange.
func NewTimeline(w io.Writer, options Options, match *filter.Filter, all bool) *Timeline {
	annotate := options.Format == Text && match == nil
	return &Timeline{
		pages:    pages{w: w, options: options, match: match},
		annotate: annotate, foldPolls: annotate && !all,
		introduced: make(map[string]introduction),
	}
}

// Add prints an event, sooner or later. It returns the first error of the writer.
func (t *Timeline) Add(e *trace.Event) error {
	if !t.started {
		t.start(e)
	}
	if t.foldPolls {
		if e.Polling && t.pollShown {
			t.fold(e)
			return nil
		}
		t.endFold()
		t.pollShown = e.Polling && endsPoll(e)
	}
	if t.annotate && e.Link != t.lastLink && e.Kind != trace.Descriptor {
		t.introduce(e.Link)
	}
	return t.add(e)
}

func (t *Timeline) start(first *trace.Event) {
	t.started, t.untimed = true, !first.Time.Known() && first.Kind != trace.Note
	if t.options.Format != Text {
		return
	}
	if t.options.File != "" {
		t.remark(Bold, "== "+t.options.File)
	}
	if t.annotate {
		t.insert((&Printer{Options: t.options, Untimed: t.untimed}).appendHeading(nil))
	}
}

func (t *Timeline) remark(style Style, text string) {
	t.insert([]byte(t.options.Colors.Paint(style, text) + "\n"))
}

func endsPoll(e *trace.Event) bool { return e.Kind != trace.Echo && e.Dir != decode.FromHost }

// fold hides a poll once its answer has brought no news either.
func (t *Timeline) fold(e *trace.Event) {
	if t.folded == 0 && t.asking.Len() == 0 {
		t.foldFrom = e.N
	}
	if !endsPoll(e) && t.asking.Len() < maxAsking {
		t.asking.Append(e)
		return
	}
	t.folded, t.foldTo = t.folded+t.asking.Len()+1, max(e.N, e.Pair)
	t.asking.Reset()
}

func (t *Timeline) endFold() {
	if t.folded > 0 {
		t.remark(Dim, fmt.Sprintf("%*s %s of status polling, %d to %d (--all shows them)", numberWidth, "…", Plural(t.folded, "more row"), t.foldFrom, t.foldTo))
		t.folded = 0
	}
	for i := range t.asking.Len() {
		var e trace.Event
		t.asking.At(i, &e)
		// The writer's error comes again from the next row, or from Close.
		_ = t.add(&e)
	}
	t.asking.Reset()
}

// introduce says what is known of a reader, whenever that has changed.
func (t *Timeline) introduce(link *trace.Link) {
	t.lastLink = link
	before := t.introduced[link.Name]
	if before.link == link {
		return
	}
	description := DescribeLink(link)
	if description != before.description {
		t.remark(Bold, fmt.Sprintf("# %s: %s", link.Name, description))
	}
	if len(t.introduced) >= maxIntroduced {
		clear(t.introduced)
	}
	t.introduced[link.Name] = introduction{link, description}
}

// Close prints all that is left, and returns the first error of the writer.
func (t *Timeline) Close() error {
	t.endFold()
	return t.close()
}
