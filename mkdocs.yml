site_name: gridahead
site_description: Tells a site with solar, a battery and flexible loads what to do tomorrow.
site_dir: build/docs
use_directory_urls: false  # so that the pages also open from disk

theme:
  name: material
  font: false  # the theme would fetch its fonts from Google
  palette: {primary: teal, accent: teal}
  icon: {logo: material/battery-charging-high}
  features: [content.code.copy, navigation.footer, navigation.sections, navigation.tabs, toc.follow]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true}

extra_css: [style.css]
hooks: [tools/repository_links.py]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Start:
      - Overview: index.md
      - tutorial.md
  - Guides:
      - Bring in data:
          - how-to/read-exports.md
          - how-to/weather-and-prices.md
      - Describe a tariff:
          - how-to/tariffs.md
          - how-to/urdb.md
          - how-to/check-a-bill.md
      - Describe equipment:
          - how-to/batteries.md
          - how-to/flexible-loads.md
          - how-to/vehicles.md
          - how-to/heat-stores.md
          - how-to/events.md
      - Study the past:
          - how-to/backtest.md
          - how-to/sizing.md
          - how-to/compare-solvers.md
      - Run a site:
          - how-to/plan-a-day.md
          - how-to/run-every-night.md
          - how-to/serve.md
          - how-to/live-control.md
          - how-to/revise.md
          - how-to/notifications.md
          - how-to/fleet.md
      - Maintain a site:
          - how-to/models.md
          - how-to/tune.md
          - how-to/upgrade-and-back-up.md
  - How it works:
      - explanation/savings.md
      - explanation/planning-day.md
      - explanation/data-checks.md
      - explanation/forecasts.md
      - explanation/search.md
      - explanation/rule.md
  - Results: results.md
  - Reference:
      - reference/commands.md
      - reference/site-yaml.md
      - reference/tariff-rules.md
      - reference/file-formats.md
      - reference/files.md
      - reference/python.md
      - reference/api.md
      - reference/mqtt.md
      - reference/solvers.md
      - reference/limits.md
      - glossary.md
  - Project:
      - CHANGELOG.md
      - CONTRIBUTING.md
