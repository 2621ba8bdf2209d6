package diff

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
)

// Why something is ignored, in the report's words. A rule of the user's is its own reason.
const (
	statusPolls      = "status polls"
	echoes           = "echoes"
	repeatedWaits    = "repeated time extensions"
	idlePowerOffs    = "idle power-offs"
	notices          = "card notices"
	usbStatuses      = "transfers without data"
	notCardTraffic   = "rows other than ATRs and APDUs"
	repeatedATRs     = "repeated ATRs"
	loneATRs         = "ATRs that only one side recorded"
	repeatedReadings = "descriptors read again"
	loneDescriptors  = "descriptors that only one side holds"
	headlessAnswers  = "answers whose command was not captured"
	beyondDamage     = "rows beyond the end of a damaged input"
	filteredRows     = "rows that match an ignored filter"
	volatileRows     = "rows that come and go in the baseline"
	volatileFields   = "fields that vary in the baseline"
	sequenceNumbers  = "sequence numbers"
	checksums        = "checksums"
	randomAnswers    = "random answers"
	firmwareVersion  = "firmware versions"
	serialNumbers    = "serial numbers"
)

// tally counts the rows in which something was ignored, by reason.
type tally map[string]int

func (t tally) add(reason string, count int) {
	if count > 0 {
		t[reason] += count
	}
}

func (t tally) merge(other tally) {
	for reason, count := range other {
		t.add(reason, count)
	}
}

// sentence lists the reasons, the most frequent first.
func (t tally) sentence() string {
	reasons := slices.SortedFunc(maps.Keys(t), func(a, b string) int { return cmp.Or(t[b]-t[a], cmp.Compare(a, b)) })
	for i, reason := range reasons {
		reasons[i] = fmt.Sprintf("%s (%d)", reason, t[reason])
	}
	return "Ignored: " + strings.Join(reasons, ", ") + "."
}
