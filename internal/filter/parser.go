package filter

import "strings"

// parser is a recursive descent over this grammar:
//
//	either  = both { "||" both }
//	both    = unary { "&&" unary }
//	unary   = "!" unary | "(" either ")" | operand [ relation ]
//	operand = ( name [ slice ] | "len" "(" name [ slice ] ")" ) [ "&" value ] | "(" operand ")"
type parser struct {
	text   string
	tokens []token
	next   int
	depth  int
}

func parse(text string) (condition, *SyntaxError) {
	if len(text) > MaxLength {
		return nil, token{}.fault("the filter is longer than the limit of %d bytes", MaxLength)
	}
	tokens, err := lex(text)
	if err != nil {
		return nil, err
	}
	p := parser{text: text, tokens: tokens}
	root, err := p.either()
	if err == nil && p.peek().kind != endToken {
		return nil, p.unexpected("&&, || or the end")
	}
	return root, err
}

func (p *parser) peek() token { return p.ahead(0) }

func (p *parser) ahead(n int) token { return p.tokens[min(p.next+n, len(p.tokens)-1)] }

func (p *parser) take() token {
	t := p.peek()
	p.next = min(p.next+1, len(p.tokens)-1)
	return t
}

func (p *parser) accept(operator string) bool {
	if p.peek().operator() != operator {
		return false
	}
	p.take()
	return true
}

// since returns a token that spans first and all that has been taken after it.
func (p *parser) since(first token) token {
	last := p.tokens[p.next-1]
	return token{first.kind, p.text[first.at : last.at+len(last.text)], first.at}
}

func (p *parser) unexpected(wanted string) *SyntaxError {
	t := p.peek()
	err := t.fault("expected %s, found %s", wanted, t)
	if t.kind == wordToken && t.operator() == "" && len(t.text) > 4 {
		err.suggest(nearest(t.text, []string{"contains", "matches"}))
	}
	return err
}

func (p *parser) either() (condition, *SyntaxError) { return p.run("||", p.both) }

func (p *parser) both() (condition, *SyntaxError) { return p.run("&&", p.unary) }

func (p *parser) run(operator string, part func() (condition, *SyntaxError)) (condition, *SyntaxError) {
	var operands []condition
	for more := true; more; more = p.accept(operator) {
		c, err := part()
		if err != nil {
			return nil, err
		}
		operands = append(operands, c)
	}
	return join(operands, operator == "||"), nil
}

func (p *parser) unary() (condition, *SyntaxError) {
	if p.depth > MaxDepth {
		return nil, p.peek().fault("the filter is nested deeper than the limit of %d", MaxDepth)
	}
	p.depth++
	defer func() { p.depth-- }()
	if p.accept("!") {
		c, err := p.unary()
		return negation{c}, err
	}
	if p.peek().operator() == "(" {
		return p.parenthesised()
	}
	o, err := p.operand()
	if err != nil {
		return nil, err
	}
	return p.relation(o)
}

func (p *parser) parenthesised() (condition, *SyntaxError) {
	open := p.take()
	// In (apdu.sw & 0xFF00) == 0x6100 the parentheses hold an operand and not a condition.
	start := p.next
	if o, err := p.operand(); err == nil && p.accept(")") {
		return p.relation(o)
	}
	p.next = start
	c, err := p.either()
	switch {
	case err != nil || p.accept(")"):
		return c, err
	case p.peek().kind == endToken:
		return nil, open.fault("this ( is never closed")
	}
	return nil, p.unexpected("&&, || or )")
}

func (p *parser) operand() (o operand, err *SyntaxError) {
	first := p.peek()
	if first.text == "len" && p.ahead(1).operator() == "(" {
		o, err = p.length()
	} else {
		o, err = p.slicedField()
	}
	if err != nil {
		return o, err
	}
	o.token = p.since(first)
	if p.peek().operator() == "&" {
		err = p.bitMask(&o)
		o.token = p.since(first)
	}
	return o, err
}

func (p *parser) length() (operand, *SyntaxError) {
	p.take() // len
	p.take() // (
	o, err := p.slicedField()
	switch {
	case err != nil:
		return o, err
	case o.kind != octetsKind:
		return o, o.token.fault("len takes bytes, and %s is %s", o.token, o.kind.noun())
	case !p.accept(")"):
		return o, p.unexpected(")")
	}
	o.kind, o.size, o.measured = countKind, 0, true
	return o, nil
}

func (p *parser) slicedField() (o operand, err *SyntaxError) {
	name := p.peek()
	if name.kind != wordToken || name.operator() != "" {
		return o, name.fault("expected a field name, found %s", name)
	}
	f := lookup(p.take().text)
	if f == nil {
		return o, name.fault("no field is named %s", name).suggest(NearestName(name.text))
	}
	o = operand{field: f, token: name, kind: f.kind, size: f.size}
	if p.peek().kind != sliceToken {
		return o, nil
	}
	if f.kind != octetsKind {
		return o, p.peek().fault("only bytes can be sliced, and %s is %s", name, f.kind.noun())
	}
	if o.slice, err = parseSlice(p.take()); err == nil {
		o.size, o.token = o.slice.size(), p.since(name)
	}
	return o, err
}

func (p *parser) bitMask(o *operand) *SyntaxError {
	and := p.take()
	if o.readAsCode(); o.kind != codeKind && o.kind != countKind {
		return and.fault("& takes a number or a slice of up to 8 bytes, and %s is %s", o.token, o.kind.noun())
	}
	t, err := p.value(o, false)
	if err == nil {
		o.mask, err = o.maskValue(t)
	}
	return err
}

// relation parses what follows an operand.
func (p *parser) relation(o operand) (condition, *SyntaxError) {
	t, sign := &test{operand: o}, p.peek()
	operator := sign.operator()
	if operator == "!" && p.ahead(1).operator() == "in" {
		p.take()
		operator, t.none = "in", true
	}
	switch operator {
	case "==", "!=", "<", "<=", ">", ">=", "contains", "matches", "in":
		p.take()
	default:
		t.predicate = o.truth()
		return t, nil
	}
	if err := t.operand.admit(operator, sign); err != nil {
		return nil, err
	}
	var err *SyntaxError
	if operator == "in" {
		t.predicate, err = p.set(&t.operand)
		return t, err
	}
	v, err := p.value(&t.operand, true)
	if err == nil {
		t.none = operator == "!="
		t.predicate, err = t.operand.compare(operator, v)
	}
	return t, err
}

// value takes a literal. If spaced is set, hex may go on over several words, as in 3F 00.
func (p *parser) value(o *operand, spaced bool) (token, *SyntaxError) {
	first := p.peek()
	if first.kind != quotedToken && (first.kind != wordToken || first.operator() != "") {
		return first, first.fault("expected a value for %s, found %s", o.token, first)
	}
	p.take()
	if spaced && first.kind == wordToken && (o.kind == octetsKind || o.kind == codeKind) {
		for p.peek().kind == wordToken && strings.Trim(p.peek().text, hexDigits) == "" {
			p.take()
		}
	}
	return p.since(first), nil
}

// set parses {a, b, low..high}. The commas are optional.
func (p *parser) set(o *operand) (predicate, *SyntaxError) {
	open := p.peek()
	if !p.accept("{") {
		return nil, p.unexpected("a set such as {1, 2, 5..9}")
	}
	var members []predicate
	for len(members) == 0 || !p.accept("}") {
		if p.peek().kind == endToken {
			return nil, open.fault("this { is never closed")
		}
		member, err := p.member(o)
		if err != nil {
			return nil, err
		}
		members = append(members, member)
		p.accept(",")
	}
	return anyOf(members), nil
}

func (p *parser) member(o *operand) (predicate, *SyntaxError) {
	low, err := p.value(o, false)
	if err != nil {
		return nil, err
	}
	dots := p.peek()
	if !p.accept("..") {
		return o.compare("==", low)
	}
	if err := o.admit("..", dots); err != nil {
		return nil, err
	}
	high, err := p.value(o, false)
	if err != nil {
		return nil, err
	}
	return o.between(low, high)
}
