# Turns the C++ blocks of Markdown pages into doctest cases, one for each page.
#
# Includes go to the top, types to the page's namespace, and all else in order into its case. A block
# with `main` stays whole, and is called. A line `<!-- test: CODE -->` joins the case, unseen by
# readers: it sets the scene for a block, or checks its result.

function finish_page() {
  if (types body != "") {
    pages = pages sprintf("namespace page_%d {\n%sTEST_CASE(\"%s\") {\n%s}\n}\n", ++count, types, page, body)
  }
  types = body = ""
}

function located(text) { return sprintf("#line %d \"%s\"\n%s\n", FNR, FILENAME, text) }

FNR == 1 { finish_page(); page = FILENAME; sub(/.*\/docs\//, "", page) }
/^<!-- test: .* -->$/ { body = body located(substr($0, 12, length($0) - 15)); next }
/^```cpp$/ { in_block = 1; next }
/^```$/ { in_block = 0 }
!in_block { next }
/^#include/ { includes = includes $0 "\n"; next }
/^int main\(/ { sub(/int main/, "void program"); body = body "program();\n"; in_type = 1 }
/^(struct|template|inline) / { in_type = 1 }
in_type { types = types located($0); in_type = $0 !~ /^}|^(struct|inline) .*;$/; next }
{ body = body located($0) }

END {
  finish_page()
  printf "#include <doctest/doctest.h>\n#include <marcher/marcher.hpp>\n%snamespace {\n%s}\n", includes, pages > output
}
