package stats

// table keeps a row for each key, up to a limit, in the order in which the keys first came.
type table[K comparable, Row any] struct {
	name  string
	limit int
	byKey map[K]*Row
	keys  []K
	rows  []*Row
	// dropped counts the times that a key found the table full.
	dropped int
}

func newTable[K comparable, Row any](name string, limit int) table[K, Row] {
	return table[K, Row]{name: name, limit: limit, byKey: map[K]*Row{}}
}

// row returns the row of key, which is zero if isNew is set. It returns nil if there is no room.
func (t *table[K, Row]) row(key K) (row *Row, isNew bool) {
	if row = t.byKey[key]; row != nil {
		return row, false
	}
	if len(t.rows) == t.limit {
		t.dropped++
		return nil, false
	}
	row = new(Row)
	t.byKey[key], t.keys, t.rows = row, append(t.keys, key), append(t.rows, row)
	return row, true
}

// merge adds each row of other to the row of the same key, or takes it over if there is none yet.
func (t *table[K, Row]) merge(other *table[K, Row], add func(key K, sum, row *Row)) {
	t.dropped += other.dropped
	for i, key := range other.keys {
		if sum, isNew := t.row(key); isNew {
			*sum = *other.rows[i]
		} else if sum != nil {
			add(key, sum, other.rows[i])
		}
	}
}

// noteOverflow adds the table to list if it had to leave something out.
func (t *table[K, Row]) noteOverflow(list []Overflow) []Overflow {
	if t.dropped == 0 {
		return list
	}
	return append(list, Overflow{t.name, t.limit, t.dropped})
}
