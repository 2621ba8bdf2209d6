package diff

import (
	"cmp"
	"maps"
	"slices"
)

// MaxReaders is the number of readers on each side that are paired by their traffic. Later ones are paired in order.
const MaxReaders = 256

// readerPair has an empty reader on the side that lacks one.
type readerPair struct{ old, new *reader }

// pairReaders pairs readers by their model, then by the exchanges that they share, then in order.
// Their names do not help: a USB address changes whenever a reader is plugged in.
func pairReaders(old, new []*reader) (pairs []readerPair) {
	if len(old) != len(new) {
		old, new = joinReplugged(old), joinReplugged(new)
	}
	partners, taken := make([]*reader, len(old)), make([]bool, len(new))
	for _, m := range rankMatches(old[:min(len(old), MaxReaders)], new[:min(len(new), MaxReaders)]) {
		if partners[m.old] == nil && !taken[m.new] {
			partners[m.old], taken[m.new] = new[m.new], true
		}
	}
	var rest []*reader
	for j, rd := range new {
		if !taken[j] {
			rest = append(rest, rd)
		}
	}
	for i, rd := range old {
		if partners[i] == nil && len(rest) > 0 {
			partners[i], rest = rest[0], rest[1:]
		}
		pairs = append(pairs, readerPair{rd, cmp.Or(partners[i], &reader{})})
	}
	for _, rd := range rest {
		pairs = append(pairs, readerPair{&reader{}, rd})
	}
	return pairs
}

type match struct{ old, new, model, shared int }

// rankMatches returns every way to pair two readers, best first.
func rankMatches(old, new []*reader) (matches []match) {
	if len(old) <= 1 && len(new) <= 1 {
		return nil
	}
	censuses := make([]map[uint64]int, len(new))
	for j, rd := range new {
		censuses[j] = rd.census()
	}
	for i, a := range old {
		census := a.census()
		for j, b := range new {
			m := match{old: i, new: j, shared: sharedCount(census, censuses[j])}
			if a.link.Vendor != 0 && sameModel(a, b) {
				m.model = 1
			}
			matches = append(matches, m)
		}
	}
	slices.SortStableFunc(matches, func(a, b match) int { return cmp.Or(b.model-a.model, b.shared-a.shared) })
	return matches
}

func sameModel(a, b *reader) bool {
	return a.link.Vendor == b.link.Vendor && a.link.Product == b.link.Product
}

// census counts a reader's commands and whole exchanges.
func (rd *reader) census() map[uint64]int {
	counts := map[uint64]int{}
	for _, s := range rd.slots {
		for i := range s.rows {
			counts[s.rows[i].Key]++
			counts[s.rows[i].Whole]++
		}
	}
	return counts
}

func sharedCount(a, b map[uint64]int) (shared int) {
	if len(a) > len(b) {
		a, b = b, a
	}
	for hash, count := range a {
		shared += min(count, b[hash])
	}
	return shared
}

// joinReplugged takes a USB reader that begins after another of its model has ended for the same one, at a new address.
func joinReplugged(readers []*reader) (joined []*reader) {
	for _, rd := range readers {
		at := slices.IndexFunc(joined[:min(len(joined), MaxReaders)], func(earlier *reader) bool {
			return rd.link.Vendor != 0 && sameModel(earlier, rd) && earlier.last < rd.first
		})
		if at < 0 {
			// The recording itself stays as it is, since it may be compared again.
			joined = append(joined, &reader{link: rd.link, slots: map[int]*slot{}, descriptors: rd.descriptors})
			at = len(joined) - 1
		}
		into := joined[at]
		into.last = rd.last
		for number, s := range rd.slots {
			before := cmp.Or(into.slots[number], &slot{})
			into.slots[number] = &slot{rows: append(before.rows, s.rows...), aside: append(before.aside, s.aside...)}
		}
	}
	return joined
}

// slotPairs pairs slots by number. With anySlot, two readers that each use one slot have those paired,
// since a log of APDUs does not say which it was.
func (p readerPair) slotPairs(anySlot bool) (pairs [][2]*slot) {
	old, new := p.old.usedSlots(), p.new.usedSlots()
	if anySlot && len(old) == 1 && len(new) == 1 {
		return [][2]*slot{{p.old.slots[old[0]], p.new.slots[new[0]]}}
	}
	for _, number := range slices.Compact(slices.Sorted(slices.Values(append(old, new...)))) {
		pairs = append(pairs, [2]*slot{cmp.Or(p.old.slots[number], &slot{}), cmp.Or(p.new.slots[number], &slot{})})
	}
	return pairs
}

func (rd *reader) usedSlots() []int {
	return slices.DeleteFunc(slices.Collect(maps.Keys(rd.slots)), func(number int) bool {
		return len(rd.slots[number].rows)+len(rd.slots[number].aside) == 0
	})
}
