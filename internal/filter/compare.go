package filter

import (
	"bytes"
	"errors"
	"math"
	"regexp"
	"regexp/syntax"
	"slices"
	"strings"

	"github.com/ccidscope/ccidscope/decode"
)

// admit refuses an operator that makes no sense for the operand.
func (o *operand) admit(operator string, sign token) *SyntaxError {
	var suits bool
	switch operator {
	case "contains":
		suits = o.kind == textKind || o.kind == octetsKind
	case "matches":
		suits = o.kind == textKind
	case "==", "!=", "in":
		o.readAsCode()
		suits = o.kind != groupKind
	default:
		o.readAsCode()
		suits = o.kind == codeKind || o.kind == countKind || o.kind == durationKind || o.kind == severityKind
	}
	switch {
	case suits:
		return nil
	case o.kind == groupKind:
		return sign.fault("%s has no value: name it alone, or compare one of its fields", o.token)
	case o.kind == octetsKind:
		return sign.fault("%s does not apply to %s, which is bytes: use contains, len() or a slice such as [0]", sign, o.token)
	}
	return sign.fault("%s does not apply to %s, which is %s", sign, o.token, o.kind.noun())
}

// truth is the predicate of an operand that stands alone.
func (o *operand) truth() predicate {
	if o.mask != 0 || o.kind == flagKind || o.measured {
		return inRange(1, math.MaxUint64)
	}
	return present
}

// compare returns the predicate for an admitted operator. That of != is that of ==.
func (o *operand) compare(operator string, t token) (predicate, *SyntaxError) {
	switch o.kind {
	case textKind:
		return o.compareText(operator, t)
	case octetsKind:
		return o.compareBytes(operator, t)
	}
	n, err := o.number(t)
	if err != nil {
		return nil, err
	}
	switch operator {
	case "<":
		return outside(n, math.MaxUint64), nil
	case "<=":
		return inRange(0, n), nil
	case ">":
		return outside(0, n), nil
	case ">=":
		return inRange(n, math.MaxUint64), nil
	}
	if o.mask != 0 && n&^o.mask != 0 {
		return nil, t.fault("%s has bits outside the mask, so %s is never equal to it", t, o.token)
	}
	return inRange(n, n), nil
}

func (o *operand) between(low, high token) (predicate, *SyntaxError) {
	from, err := o.number(low)
	if err != nil {
		return nil, err
	}
	to, err := o.number(high)
	if err == nil && to < from {
		err = high.fault("the range ends before it begins")
	}
	return inRange(from, to), err
}

func inRange(low, high uint64) predicate {
	return unmasked(func(v *value) bool { return low <= v.number && v.number <= high })
}

func outside(low, high uint64) predicate {
	return unmasked(func(v *value) bool { return v.number < low || high < v.number })
}

// unmasked applies holds to the values that are not withheld.
func unmasked(holds func(*value) bool) predicate {
	return func(v *value) verdict {
		if v.masked {
			return hidden
		}
		return verdictOf(holds(v))
	}
}

func anyOf(members []predicate) predicate {
	return func(v *value) verdict {
		result := no
		for _, member := range members {
			switch member(v) {
			case yes:
				return yes
			case hidden:
				result = hidden
			}
		}
		return result
	}
}

func (o *operand) compareText(operator string, t token) (predicate, *SyntaxError) {
	text, err := o.text(t)
	if err != nil {
		return nil, err
	}
	want := []byte(text)
	holds := func(v *value) bool { return bytes.EqualFold(v.bytes.Data, want) }
	switch operator {
	case "contains":
		if text == "" {
			return nil, t.fault("every text contains the empty one")
		}
		holds = textContaining(text)
	case "matches":
		pattern, err := regexp.Compile("(?i)" + text)
		if bad, ok := errors.AsType[*syntax.Error](err); ok {
			return nil, t.fault("not a regular expression: %s", bad.Code)
		}
		holds = func(v *value) bool { return pattern.Match(v.bytes.Data) }
	}
	possible := func(choice string) bool { return holds(&value{bytes: decode.Bytes{Data: []byte(choice)}}) }
	if o.field.choices != nil && !slices.ContainsFunc(o.field.choices, possible) {
		return nil, o.notAChoice(t, text)
	}
	return unmasked(holds), nil
}

// textContaining looks for text in any case.
func textContaining(text string) func(*value) bool {
	want := []byte(text)
	first := []byte(strings.ToLower(text))[0]
	return func(v *value) bool {
		data := v.bytes.Data
		for i := 0; i+len(want) <= len(data); i++ {
			// Setting bit 5 makes an ASCII letter lower case. Beyond ASCII there is no such shortcut.
			if (data[i]|0x20 == first|0x20 || data[i] >= 0x80) && bytes.EqualFold(data[i:i+len(want)], want) {
				return true
			}
		}
		return false
	}
}

func (o *operand) compareBytes(operator string, t token) (predicate, *SyntaxError) {
	want, err := byteString(t)
	switch {
	case err != nil:
		return nil, err
	case o.size > 0 && (len(want) > o.size || len(want) < o.size && operator != "contains"):
		return nil, o.wrongSize(t, len(want))
	case operator == "contains":
		return bytesContaining(want), nil
	}
	return bytesEqualTo(want), nil
}

// bytesContaining looks for want among the bytes that are not masked.
func bytesContaining(want []byte) predicate {
	return func(v *value) verdict {
		for from := 0; ; from++ {
			i := bytes.Index(v.bytes.Data[from:], want)
			if i < 0 {
				return no
			}
			if from += i; !v.bytes.Mask.Overlaps(from, from+len(want)) {
				return yes
			}
		}
	}
}

// bytesEqualTo tells a partly masked value from want only by what can be seen of it.
func bytesEqualTo(want []byte) predicate {
	return func(v *value) verdict {
		data, mask := v.bytes.Data, v.bytes.Mask
		switch {
		case v.masked:
			return hidden
		case len(data) != len(want) || !mask.Overlaps(0, len(data)):
			return verdictOf(bytes.Equal(data, want))
		}
		for i := range data {
			if !mask.Hides(i) && data[i] != want[i] {
				return no
			}
		}
		return hidden
	}
}
