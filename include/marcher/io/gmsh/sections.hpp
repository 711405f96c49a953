#pragma once

// The MSH formats 2.2 and 4.1, as the Gmsh reference manual gives them (Geuzaine and Remacle).

#include <algorithm>
#include <map>
#include <set>
#include <string>
#include <utility>
#include <vector>

#include <marcher/io/gmsh/contents.hpp>
#include <marcher/io/gmsh/scanner.hpp>

namespace marcher::detail::gmsh {

/// Reads the sections that make a mesh whose cells have the given dimension, and skips the others.
class Sections {
 public:
  Sections(Scanner& scanner, int dimension) : in_(scanner), dimension_(dimension) {}

  Contents read() && {
    while (in_.advance()) {
      const std::string_view line = in_.rest();
      constexpr char dos_end_of_file = 26;
      if (line[0] == '#' || line.starts_with("//") || line[0] == dos_end_of_file) continue;
      if (line[0] != '$' || line.starts_with("$End")) {
        in_.fail({"expected ", seen_.empty() ? "a Gmsh mesh, with $MeshFormat" : "a new section",
                  ", but found ", excerpt(line)});
      }
      read_section(std::string{line.substr(1)});
    }
    for (const char* name : {"MeshFormat", "Nodes", "Elements"}) {
      if (!seen_.contains(name)) in_.fail({"the file ends before $", name, "; is it cut short?"});
    }
    if (partitions_.size() == 1) {
      in_.fail({"the file holds only one partition of a mesh; save it without -part_split ",
                "(Mesh.PartitionSplitMeshFiles = 0)"});
    }
    return std::move(contents_);
  }

 private:
  // An entry of a map, with a name or a short list.
  static constexpr std::size_t entry_bytes = 128;
  static constexpr std::size_t node_bytes = sizeof(Node) + sizeof(Eigen::Vector3d) + sizeof(int);
  // An element is copied once, in the search for repeated ones.
  static constexpr std::size_t element_bytes = 2 * sizeof(Element) + sizeof(void*);

  void read_section(const std::string& name) {
    const std::string end = "$End" + name;
    if (name == "MeshFormat") {
      read_format();
    } else if (name == "PhysicalNames") {
      read_names();
    } else if (name == "Entities") {
      begin("Entities", "MeshFormat");
      read_entities();
    } else if (name == "Nodes" || name == "ParametricNodes") {
      begin("Nodes", "MeshFormat");
      has_blocks_ ? read_node_blocks() : read_node_list(name != "Nodes");
      sort_nodes();
    } else if (name == "Elements") {
      begin("Elements", "Nodes");
      has_blocks_ ? read_element_blocks() : read_element_list();
    } else if (name == "PartitionedEntities") {
      in_.fail({"the mesh is partitioned; make it without -part (Mesh.NbPartitions = 0), ",
                "or save it with -format msh22"});
    } else if (name == "NOD") {
      in_.fail({"version 1 of the format is not read; save the mesh with -format msh41"});
    } else {
      const std::string expected = excerpt(end);
      while (in_.rest() != end) in_.next_line(expected);
      return;
    }
    in_.next_line(end);
    if (in_.rest() != end) in_.fail({"expected ", end, ", but found ", excerpt(in_.rest())});
  }

  void begin(const std::string& name, const std::string& earlier) {
    if (!seen_.contains(earlier)) in_.fail({"$", earlier, " must come before $", name});
    if (!seen_.insert(name).second) in_.fail({"a second $", name, ": the file must hold one mesh"});
    if (name == "Entities" && seen_.contains("Elements")) {
      in_.fail({"$Entities must come before $Elements"});
    }
    in_.next_line("the counts of $" + name);
  }

  void read_format() {
    seen_.insert("MeshFormat");
    in_.next_line("the version");
    // A program that wrote in its user's locale shows it here.
    if (in_.rest().find(',') == 1) in_.expect_decimal_commas();
    const double version = in_.real("the version");
    has_blocks_ = version == 4.1;
    if (!has_blocks_ && (version < 2 || version > 2.2)) {
      in_.fail({"version ", version, " of the format is not read; ",
                "save the mesh with -format msh41 or -format msh22"});
    }
    if (in_.integer("0 for ASCII", 0, 1) == 1) {
      in_.fail({"the file is binary; save it as ASCII, without -bin (Mesh.Binary = 0)"});
    }
    in_.integer("the size of a number");
    in_.end_line();
  }

  [[nodiscard]] Layer* layer_of(std::int64_t dimension) {
    if (dimension == dimension_) return &contents_.cells;
    return dimension == dimension_ - 1 ? &contents_.sides : nullptr;
  }

  void read_names() {
    in_.next_line("the number of names");
    const int count = in_.count("names", 3, entry_bytes);
    in_.end_line();
    for (int index = 0; index < count; ++index) {
      in_.next_line("the last name");
      Layer* const layer = layer_of(in_.integer("a dimension from 0 to 3", 0, 3));
      const int group = in_.tag("a physical tag");
      const std::string_view words = in_.rest();
      if (words.size() < 2 || !words.starts_with('"') || !words.ends_with('"')) {
        in_.fail({"expected a name in double quotes, but found ", excerpt(words)});
      }
      const std::string_view name = words.substr(1, words.size() - 2);
      if (layer == nullptr || name.empty()) continue;
      in_.spend(std::ssize(name), "letters", 1);
      const int known = layer->names.emplace(name, group).first->second;
      if (known != group) {
        in_.fail({"the groups ", known, " and ", group, " are both named ", excerpt(name)});
      }
    }
  }

  void read_entities() {
    std::array<int, 4> counts{};
    for (int& count : counts) count = in_.count("entities", 5, entry_bytes);
    in_.end_line();
    for (int dimension = 0; dimension <= 3; ++dimension) {
      for (int index = 0; index < counts[dimension]; ++index) {
        in_.next_line("the last entity");
        const int tag = in_.tag("an entity's tag");
        const auto [entry, is_new] = groups_of_.try_emplace({dimension, tag});
        if (!is_new) in_.fail({"entity ", tag, " is listed twice"});
        for (int k = 0; k < (dimension == 0 ? 3 : 6); ++k) in_.word("the bounding box");
        for (auto left = in_.integer("the number of physical tags"); left > 0; --left) {
          in_.spend(1, "further physical tag", entry_bytes);
          entry->second.insert(in_.tag("a physical tag"));
        }
        for (auto left = dimension == 0 ? 0 : in_.integer("the number of bounding entities");
             left > 0; --left) {
          in_.tag("a bounding entity");
        }
        in_.end_line();
      }
    }
  }

  void add_node() {
    in_.next_line("the last node");
    contents_.nodes.push_back({in_.integer("a node's tag"), in_.line_number(), {0, 0, 0}});
  }

  void read_place(Node& node, bool is_parametric) {
    for (double& coordinate : node.place) coordinate = in_.real("a coordinate");
    if (!is_parametric) in_.end_line();
  }

  void read_node_list(bool is_parametric) {
    const int count = in_.count("nodes", 4, node_bytes);
    in_.end_line();
    contents_.nodes.reserve(count);
    for (int index = 0; index < count; ++index) {
      add_node();
      read_place(contents_.nodes.back(), is_parametric);
    }
  }

  /// Version 4.1 has a block for each entity. Calls read_block(dimension, entity, kind, count,
  /// total), where `kind` is the type of the elements, or says if the nodes are parametric.
  void read_blocks(std::string_view items, int words, std::size_t bytes, auto read_block) {
    const std::int64_t header = in_.line_number();
    const int blocks = in_.count("blocks", 4);
    const int total = in_.count(items, words, bytes);
    for (const char* what : {"the least tag", "the greatest tag"}) in_.integer(what);
    in_.end_line();
    int left = total;
    for (int block = 0; block < blocks; ++block) {
      in_.next_line("the last block");
      const auto dimension = static_cast<int>(in_.integer("a dimension from 0 to 3", 0, 3));
      const int entity = in_.tag("an entity's tag");
      const std::int64_t kind = in_.integer("the kind of the block");
      const int count = in_.count(items, words);
      in_.end_line();
      left -= count;
      if (left < 0)
        in_.fail({"more ", items, " than the ", total, " that line ", header, " counts"});
      read_block(dimension, entity, kind, count, total);
    }
    if (left > 0)
      in_.fail_at(header, {total, " ", items, " are counted, but ", total - left, " follow"});
  }

  void read_node_blocks() {
    read_blocks("nodes", 4, node_bytes, [&](int, int, std::int64_t kind, int count, int total) {
      if (kind > 1) in_.fail({"expected 0 or 1 for parametric nodes, but found ", kind});
      contents_.nodes.reserve(total);
      for (int index = 0; index < count; ++index) {
        add_node();
        in_.end_line();
      }
      for (Node& node : std::span{contents_.nodes}.last(count)) {
        in_.next_line("the last node's coordinates");
        read_place(node, kind == 1);
      }
    });
  }

  void sort_nodes() {
    auto& nodes = contents_.nodes;
    std::ranges::sort(nodes, {}, [](const Node& node) { return std::pair{node.tag, node.line}; });
    const auto twin = std::ranges::adjacent_find(nodes, {}, &Node::tag);
    if (twin == nodes.end()) return;
    in_.fail_at(twin[1].line, {"node ", twin->tag, " is already in line ", twin->line});
  }

  [[nodiscard]] ElementType checked_type(std::int64_t number) const {
    const auto type = element_type(number);
    if (!type) {
      in_.fail({"element type ", number, " is not read; make the mesh with -order 1 ",
                "(Mesh.ElementOrder = 1), and without polygons or trihedra"});
    }
    if (type->dimension > dimension_) {
      in_.fail({"this is a cell of a volume, but a plane mesh is needed; make it with gmsh -2"});
    }
    return *type;
  }

  /// Reads the nodes that end an element's line.
  Element read_element(const ElementType& type) {
    Element element{{}, type.corners, 0, in_.line_number()};
    for (int index = 0; index < type.nodes; ++index) {
      const std::int64_t tag = in_.integer("a node of the element");
      const auto node = std::ranges::lower_bound(contents_.nodes, tag, {}, &Node::tag);
      if (node == contents_.nodes.end() || node->tag != tag) {
        in_.fail({"the element names node ", tag, ", which is not in $Nodes"});
      }
      if (index >= type.corners) continue;
      element.storage[index] = static_cast<int>(node - contents_.nodes.begin());
      const auto corners = element.corners().first(index);
      if (layer_of(type.dimension) == &contents_.cells &&
          std::ranges::count(corners, element.storage[index]) > 0) {
        in_.fail({"the cell is flat: node ", tag, " is two of its corners"});
      }
    }
    in_.end_line();
    return element;
  }

  void keep(Element element, int dimension, int group) {
    Layer* const layer = layer_of(dimension);
    if (layer == nullptr || (group == 0 && layer == &contents_.sides)) return;
    element.group = group;
    layer->elements.push_back(element);
  }

  /// In version 2.2 an element's tags are its group, its entity, and the number and the list of its
  /// partitions. It is repeated for each of its groups.
  void read_element_list() {
    const int count = in_.count("elements", 4, element_bytes);
    in_.end_line();
    for (int index = 0; index < count; ++index) {
      in_.next_line("the last element");
      in_.integer("an element's tag");
      const ElementType type = checked_type(in_.integer("an element's type"));
      std::array<int, 4> tags{};
      for (std::int64_t k = 0, all = in_.integer("the number of tags"); k < all; ++k) {
        const int tag = in_.tag("a tag of the element");
        if (k < std::ssize(tags)) tags[k] = tag;
      }
      if (tags[3] != 0 && partitions_.size() < 2) partitions_.insert(tags[3]);
      keep(read_element(type), type.dimension, tags[0]);
    }
  }

  void read_element_blocks() {
    const auto read_block = [&](int dimension, int entity, std::int64_t kind, int count, int) {
      const ElementType type = checked_type(kind);
      if (type.dimension != dimension) {
        in_.fail({"element type ", kind, " does not have the dimension ", dimension});
      }
      if (seen_.contains("Entities") && !groups_of_.contains({dimension, entity})) {
        in_.fail({"entity ", entity, " of dimension ", dimension, " is not in $Entities"});
      }
      static const std::set<int> none{0};
      const auto known = groups_of_.find({dimension, entity});
      const auto& groups =
          known == groups_of_.end() || known->second.empty() ? none : known->second;
      in_.spend(count * (std::ssize(groups) - 1), "elements in further groups", element_bytes);
      for (int index = 0; index < count; ++index) {
        in_.next_line("the last element");
        in_.integer("an element's tag");
        const Element element = read_element(type);
        for (const int group : groups) keep(element, dimension, group);
      }
    };
    read_blocks("elements", 2, element_bytes, read_block);
  }

  Scanner& in_;
  int dimension_;
  bool has_blocks_ = false;
  std::set<std::string> seen_;
  std::map<std::pair<int, int>, std::set<int>> groups_of_;  // by dimension and entity
  std::set<int> partitions_;                                // up to two of those that occur
  Contents contents_;
};

}  // namespace marcher::detail::gmsh
