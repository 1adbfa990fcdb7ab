// Package report holds what all drivers do to findings after the solver:
// fingerprints and ignore comments.
package report

import (
	"crypto/sha256"
	"encoding/hex"
	"strconv"
)

// Fingerprints names findings by what they are, not by where. Users store
// fingerprints in baselines, so the recipe must not change.
type Fingerprints map[string]int

// Next returns the fingerprint of a finding. Findings that are alike are
// numbered, so they must come in the order of their positions.
func (seen Fingerprints) Next(check, function, subject string) string {
	identity := check + "\x00" + function + "\x00" + subject + "\x00"
	sum := sha256.Sum256([]byte(identity + strconv.Itoa(seen[identity])))
	seen[identity]++
	return hex.EncodeToString(sum[:10])
}
