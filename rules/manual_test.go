package rules

import (
	"bytes"
	"encoding/json"
	"flag"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/BurntSushi/toml"

	"github.com/splatbuild/splatbuild/internal/testkit"
)

var update = flag.Bool("update", false, "write splatbuild.schema.json again")

func tableSchema(keys []*key, table string) schema {
	properties := schema{}
	for _, leaf := range namesIn(keys, table) {
		name := strings.TrimPrefix(table+"."+leaf, ".")
		k := (&walker{keys: keys}).lookup(name)
		if k == nil {
			properties[leaf] = tableSchema(keys, name)
			continue
		}
		s := schema{"description": k.help, "allOf": []schema{k.schema}}
		if below(keys, name) != nil {
			s = schema{"description": k.help, "anyOf": []schema{k.schema, tableSchema(keys, name)}}
		}
		if slices.Contains(settingKeys, k) {
			var parsed map[string]any
			_ = toml.Unmarshal([]byte("v = "+k.load(new(Defaults()))), &parsed) // another test reads these back
			s["default"] = parsed["v"]
		}
		properties[leaf] = s
	}
	return schema{"type": "object", "additionalProperties": false, "properties": properties}
}

func TestSchemaIsInStep(t *testing.T) {
	rule := tableSchema(ruleKeys, "")
	rule["required"] = []string{"sources"}
	properties := rule["properties"].(schema)
	properties["budget"] = schema{"anyOf": []any{properties["budget"], schema{"const": false}}}
	root := tableSchema(configKeys, "")
	root["properties"].(schema)["rule"] = schema{"type": "array", "items": rule, "description": "Every rule that matches a source applies, top to bottom."}
	root["$schema"], root["title"], root["required"] = "http://json-schema.org/draft-07/schema#", FileName, []string{"rule"}
	want, err := json.MarshalIndent(root, "", "  ")
	if err != nil {
		t.Fatal(err)
	}
	want = append(want, '\n')
	const path = "../splatbuild.schema.json"
	if *update {
		testkit.WriteFile(t, path, want)
	}
	if !bytes.Equal(testkit.ReadFile(t, path), want) {
		t.Error("the schema is out of date: run go test ./rules -run Schema -update")
	}
}

// exampleUncommented returns the example file with its commented-out keys switched on.
func exampleUncommented(t testing.TB) []byte {
	return regexp.MustCompile(`(?m)^# ([a-z_.]+ = )`).ReplaceAll(testkit.ReadFile(t, "../config.example.toml"), []byte("$1"))
}

func TestExampleHasEveryKey(t *testing.T) {
	if _, err := Load("../config.example.toml"); err != nil {
		t.Fatal(err)
	}
	text := string(exampleUncommented(t))
	parse(t, text)
	meta, err := toml.Decode(text, new(map[string]any))
	if err != nil {
		t.Fatal(err)
	}
	var used []string
	for _, name := range meta.Keys() {
		for name := strings.TrimPrefix(name.String(), "rule."); name != ""; name = tableOf(name) {
			used = append(used, name)
		}
	}
	for _, k := range slices.Concat(configKeys, ruleKeys) {
		if !slices.Contains(used, k.name) {
			t.Errorf("config.example.toml lacks %s", k.name)
		}
	}
}

func TestManualHasEveryKey(t *testing.T) {
	manual := string(testkit.ReadFile(t, "../docs/configuration.md"))
	defaults := map[string]string{}
	for _, table := range regexp.MustCompile(`(?m)^\| Key \|.*\n(?:\|.*\n)+`).FindAllString(manual, -1) {
		for _, row := range regexp.MustCompile("(?m)^\\| `(.+?)` \\| (.*?) ?\\|").FindAllStringSubmatch(table, -1) {
			defaults[row[1]] = row[2]
		}
	}
	for _, k := range slices.Concat(configKeys, ruleKeys) {
		stated, ok := defaults[k.name]
		if !ok {
			t.Errorf("the manual lacks %s", k.name)
		} else if slices.Contains(settingKeys, k) && !strings.HasPrefix(stated, "`"+k.load(new(Defaults()))+"`") {
			t.Errorf("the manual gives %s as the default of %s, which is %s", stated, k.name, k.load(new(Defaults())))
		}
		delete(defaults, k.name)
	}
	if len(defaults) > 0 {
		t.Errorf("the manual has keys that do not exist: %v", defaults)
	}
}

func TestExamplesInTheDocsAreValid(t *testing.T) {
	for _, page := range []string{"configuration.md", "from-splat-transform.md"} {
		text := string(testkit.ReadFile(t, "../docs/"+page))
		blocks := regexp.MustCompile("(?s)```toml\n(.*?)```").FindAllStringSubmatch(text, -1)
		if len(blocks) == 0 {
			t.Errorf("%s has no examples", page)
		}
		for _, block := range blocks {
			parse(t, block[1]+rule)
		}
		for _, setting := range regexp.MustCompile("`([a-z_.]+ = [^`]+)`").FindAllStringSubmatch(text, -1) {
			if _, err := Parse(page, []byte(setting[1])); err != nil { // it may be a key of the project
				parse(t, rule+"[[rule]]\nsources = 'a.ply'\n"+setting[1])
			}
		}
	}
}
