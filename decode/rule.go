package decode

import (
	"cmp"
	"slices"
	"sync"
)

// Rule describes one kind of finding.
type Rule struct {
	ID string
	// Severity is the usual one. A finding may be milder or worse.
	Severity Severity
	// Title says in a few words what is wrong.
	Title string
	// Explanation says what the rule checks, what usually causes a breach, and what to try.
	Explanation string
	// Source is the clause or manual behind the rule.
	Source string
}

var sortedRules = sync.OnceValue(func() []Rule {
	rules := slices.Concat(cardRules, blockRules, ccidRules, gemcoreRules, conversationRules, captureRules)
	slices.SortFunc(rules, func(a, b Rule) int { return cmp.Compare(a.ID, b.ID) })
	return rules
})

var rulesByID = sync.OnceValue(func() map[string]Rule {
	rules := make(map[string]Rule)
	for _, rule := range sortedRules() {
		rules[rule.ID] = rule
	}
	return rules
})

// Rules lists every rule, sorted by id.
func Rules() []Rule { return slices.Clone(sortedRules()) }

// LookupRule finds the rule behind a finding's id.
func LookupRule(id string) (Rule, bool) {
	rule, ok := rulesByID()[id]
	return rule, ok
}
